"""Pieces that travel through shared memory arrive whole, and as the right task's."""

import subprocess
import sys
from textwrap import dedent

import numpy as np

from ddgas.runtime.parallel.slots import Slots


def test_a_value_outlives_the_reuse_of_its_slot():
    slots = Slots(1)
    first = slots.unpack(slots.pack(0, np.arange(100_000.0)))
    second = slots.unpack(slots.pack(0, np.ones(50_000)))
    assert np.array_equal(first, np.arange(100_000.0))
    assert np.array_equal(second, np.ones(50_000))


def test_what_does_not_fit_or_has_no_slot_is_sent_as_it_is():
    slots, small, large = Slots(1), np.ones(10), np.ones(2_000_000)
    slot = slots.reserve()
    assert slots.pack(slot, small) is not small
    assert slots.pack(slot, large) is large
    assert slots.pack(slots.reserve(), small) is small
    slots.release(slot)
    assert slots.reserve() == slot


def test_an_abandoned_task_does_not_overwrite_a_later_result():
    # A fresh interpreter, since workers are forked only while there is one thread.
    script = """
        import time
        from ddgas.runtime.parallel import open_mapper

        def echo(task):
            time.sleep(task[0])
            return task[1]

        with open_mapper(1, jobs=2) as mapper:
            next(mapper(echo, [(0, "first"), (0.3, "stale")]))
            later = mapper(echo, [(0, k) for k in range(20)])
            results = [next(later)]
            time.sleep(0.6)
            print(results + list(later))
    """
    command = [sys.executable, "-c", dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stdout.strip() == str(list(range(20))), done.stderr
