"""The one test that reaches IBM. It spends a few seconds of the account's device time.

QMV_TEST_IBM_BACKEND=ibm_fez pytest tests/hardware/test_real_account.py -s
"""

import os

import pytest

import qmv_qiskit as qmv

BACKEND = os.environ.get("QMV_TEST_IBM_BACKEND")


@pytest.mark.skipif(not BACKEND, reason="set QMV_TEST_IBM_BACKEND to spend real device time")
def test_a_bell_measurement_is_certified_as_entangled(tmp_path):
    file = tmp_path / "run.json"
    record = qmv.submit(qmv.bell(), BACKEND, save=file, shots=1000, max_seconds=10)
    result = qmv.resume(file)
    assert (result.shots, result.job_ids) == (1000, record.job_ids)
    assert result.entangled
    assert qmv.analyze(file) == result
