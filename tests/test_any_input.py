"""The fuzzers' targets, on their seeds and on seeded mutations of them. tools/fuzz.py goes much further."""

import random
from importlib import import_module

import pytest

from fuzzing import TARGETS
from fuzzing.mutate import mutated
from support import seeds

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MUTATIONS = {"files": 200, "decoders": 20, "kernels": 2000, "texts": 30}


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", TARGETS)
def test_no_input_shows_a_fault(tmp_path, name, seed):
    target, chance = import_module(f"fuzzing.{name}"), random.Random(seed)
    samples = list(target.seeds())
    for data in samples:
        target.run(data, tmp_path)
    for _ in range(MUTATIONS[name]):
        data = chance.choice(samples)
        for _ in range(chance.randint(1, 4)):
            data = mutated(data, chance) or b"\0"
        target.run(data, tmp_path)
