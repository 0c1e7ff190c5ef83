"""Tests of a target: their random inputs, and the score of every answer."""
