"""A user's own Sampler, with its options and its Batch or Session."""

from functools import partial

import pytest
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import Batch, Sampler, Session

import qmv_qiskit as qmv
from tests.standin import TOKEN

pytestmark = pytest.mark.filterwarnings("ignore::qmv_qiskit.QmvWarning")
TWIRLED = {"enable_gates": True, "enable_measure": True}


@pytest.mark.parametrize(("mode", "name"), [(Batch, "batch"), (Session, "dedicated")])
def test_the_mode_tags_and_options_are_kept_and_the_sampler_is_unchanged(ibm, mode, name):
    options = {"dynamical_decoupling": {"enable": True}, "environment": {"job_tags": ["mine"]}}
    with mode(ibm.backend()) as own:
        sampler = Sampler(own, options)
        before = sampler.options.model_dump()
        result = qmv.verify(qmv.bell(), sampler=sampler, shots=300, min_fidelity=0.7, seed=1)
        (session,) = ibm.sessions.values()
        assert (session["mode"], session["accepting_jobs"]) == (name, True)
    (job,) = ibm.jobs
    assert result.verdict == "certified"
    assert job.request["session_id"] == own.session_id
    assert job.tags == ["mine", result.record.jobs[0].tag]
    assert job.options["dynamical_decoupling"]["enable"]
    assert sampler.options.model_dump() == before
    recorded = qmv.analyze(result.record.path).record.setup.sampler_options
    assert recorded["dynamical_decoupling"]["enable"]


def test_each_shot_gets_its_own_twirl(ibm):
    ibm.noise = NoiseModel()
    sampler = Sampler(ibm.backend(), {"twirling": TWIRLED})
    result = qmv.verify(qmv.bell(), sampler=sampler, shots=200, seed=1)
    assert (result.passes, ibm.jobs[0].program.shots) == (200, 1)
    assert "averaged over its twirls" in " ".join(result.warnings)
    assert "not independent" not in " ".join(result.warnings)
    assert sampler.options.twirling.shots_per_randomization == "auto"


@pytest.mark.parametrize(
    "counts",
    [
        {"shots_per_randomization": 7},
        {"num_randomizations": 4},
        {"num_randomizations": 1, "shots_per_randomization": 3},
    ],
)
def test_shared_twirls_are_flagged_and_their_surplus_is_dropped(ibm, counts):
    ibm.noise = NoiseModel()
    run = {"sampler": Sampler(ibm.backend(), {"twirling": TWIRLED | counts}), "shots": 600}
    result = qmv.verify(qmv.bell(), seed=1, **run)
    assert result.shots == result.passes == 600
    assert ibm.jobs[0].executions == qmv.plan(qmv.bell(), seed=1, **run).executions
    assert "not independent" in " ".join(qmv.analyze(result.record.path).warnings)


def test_a_resumed_submission_has_the_recorded_options(ibm):
    options = {"execution": {"rep_delay": 4e-4}, "environment": {"job_tags": ["mine"]}}
    ibm.refusals = [403]
    with pytest.raises(qmv.BackendError):
        qmv.verify(qmv.bell(), sampler=Sampler(ibm.backend(), options), shots=50, save="run.json")
    qmv.resume("run.json", service=ibm.service())
    (job,) = ibm.jobs
    assert (job.options["execution"]["rep_delay"], job.tags[0]) == (4e-4, "mine")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"environment": {"job_tags": list("abcdefgh")}}, "at most 7"),
        ({"execution": {"meas_type": "kerneled"}}, "meas_type"),
        ({"execution": {"init_qubits": False}}, "init_qubits"),
        ({"experimental": {"token": TOKEN}}, "credential"),
        ({"experimental": {"hook": object()}}, "cannot be recorded"),
    ],
)
def test_options_that_would_spoil_a_run_are_refused(ibm, tmp_path, options, cause):
    with pytest.raises(qmv.InputError, match=cause):
        qmv.verify(qmv.bell(), sampler=Sampler(ibm.backend(), options))
    assert (ibm.jobs, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(
    "options", [{"twirling": TWIRLED}, {"dynamical_decoupling": {"enable": True}}]
)
def test_feed_forward_is_refused_with_options_that_cannot_run_it(ibm, tmp_path, options):
    circuit = qmv.bell().circuit.copy()
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(0)
    circuit.measure(0, 0)
    with pytest.raises(qmv.InputError, match="Turn them off"):
        qmv.verify(qmv.bell(), circuit=circuit, sampler=Sampler(ibm.backend(), options))
    assert list(tmp_path.iterdir()) == []


def test_a_dry_run_is_refused_before_it_is_sent(ibm):
    with pytest.raises(qmv.InputError, match="dry runs"):
        qmv.verify(qmv.bell(), ibm.service().backend(ibm.mock_name))
    sampler = Sampler(ibm.backend())
    sampler.run = partial(sampler.run, dry_run=True)
    with pytest.raises(qmv.InputError, match="dry run"):
        qmv.verify(qmv.bell(), sampler=sampler)
    assert ibm.jobs == []


def test_the_data_of_a_hidden_dry_run_never_reach_a_certificate(ibm):
    class Rehearsing(Sampler):
        def run(self, pubs, **keywords):
            return super().run(pubs, dry_run=True, **keywords)

    with pytest.raises(qmv.BackendError, match="dry run on mock_standin"):
        qmv.verify(qmv.bell(), sampler=Rehearsing(ibm.backend()), shots=50, save="run.json")
    with pytest.raises(qmv.BackendError, match="dry run"):
        qmv.resume("run.json")
    with pytest.raises(qmv.BackendError, match="unfinished"):
        qmv.analyze("run.json")
