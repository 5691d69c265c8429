"""A name is offered only for a misspelling of it."""

import pytest

from gpdesign.core.errors import unknown_name

KNOWN = ("demand", "processing_time", "max_volume", "min_batch", "R1", "Reactor2")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("demnad", "demand"),
        ("demands", "demand"),
        ("procesing_tme", "processing_time"),
        ("volume_max", "max_volume"),
        ("r1", "R1"),
        ("Reaktor2", "Reactor2"),
    ],
)
def test_a_misspelling_is_offered_its_word(typed, meant):
    assert unknown_name("key", typed, KNOWN).endswith(f"did you mean {meant!r}?")


@pytest.mark.parametrize(
    "typed", ["cleaning_time", "max_demand", "min_volume", "max_batch", "R2", "Reactor3"]
)
def test_another_word_gets_the_list(typed):
    assert unknown_name("key", typed, KNOWN).endswith(f"use one of {', '.join(KNOWN)}")
