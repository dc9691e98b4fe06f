"""Clothoids, against the Fresnel integrals."""

import math

import numpy as np
from pytest import approx
from scipy.special import fresnel

from basp_planner.arrays import table
from basp_planner.geometry.segments import SEGMENT, advance, flip


def spiral(sharpness=2.0, length=1.5):
    return table(SEGMENT, 1, x=3, y=-1, sharpness=sharpness, length=length)


def test_a_clothoid_follows_the_fresnel_integrals():
    s, scale = np.linspace(0, 1.5, 16), math.sqrt(math.pi / 2)
    x, y, heading = advance(spiral().repeat(16), s)
    sine, cosine = fresnel(s / scale)
    assert (x, y) == (approx(3 + scale * cosine, abs=1e-10), approx(scale * sine - 1, abs=1e-10))
    assert heading == approx(s**2)


def test_a_flipped_clothoid_leads_back_to_its_start():
    back = spiral()
    flip(back)
    assert np.ravel(advance(back, back["length"])) == approx([3, -1, math.pi])
