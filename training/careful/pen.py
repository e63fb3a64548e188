"""Round hand, written by a simulated pen, with the old letter forms that fonts lack.

A form is a path through points "x,y", upright, with the baseline at 0 and small letters 1 high.
The pen turns sharply at ";". It is lifted at "!", and strokes after a "/" are added afterwards.
"""

from functools import cache
from random import Random

import cv2
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

_BOWL = ".1,.65 .45,1 .72,.88; .45,1 .1,.65 0,.2 .22,0 .55,.3"
_LOOP = ".1,.8 .45,1.7 .35,2.25 .1,1.8"
_STEM = ".1,1; .08,.3 .2,0 .45,.15"
_ARCH = "-.15,.7 .1,1 .25,.7 .22,0; .35,.6 .7,1 .87,.7"
_CUP = ".05,1; .03,.3 .2,0 .5,.3 .7,1;"
_TAIL = ".75,0 .68,-.9 .4,-1.3 .3,-.85 .9,0"
_FORMS = {
    "a": [f"{_BOWL} .78,1; .75,.3 .85,0 1.1,.15"],
    "b": [
        f"{_LOOP} .05,.4 .25,0 .6,.3 .62,.95; .7,.7 .95,.7",
        ".15,2.1; .05,.4 .25,0 .6,.3 .62,.95; .7,.7 .95,.7",
    ],
    "c": [".1,.65 .45,1 .62,.8; .42,1 .08,.6 .05,.2 .3,0 .65,.15"],
    "d": [
        f"{_BOWL} .8,1.1 .85,2; .76,.4 .85,0 1.1,.15",
        f"{_BOWL} .95,1.4 1,2.1 .8,1.7 .76,.4 .85,0 1.1,.15",
        ".1,.6 .45,.9; .1,.6 0,.2 .3,0 .7,.4 .65,1.2 .2,1.8 -.4,1.85!",
        ".1,.5 .35,.75; .05,.45 .05,.1 .35,0 .7,.45 .55,1.1 .05,1.45!",
    ],
    "e": [".2,.45 .52,.8 .38,1 .08,.65 .05,.2 .3,0 .65,.15"],
    "f": [
        f"{_LOOP} .08,0 .05,-1.2; .1,.1 .25,.55 .6,.6",
        f"{_LOOP} .1,0 .1,-1.2 .35,-.8 .12,.1; .5,.2",
        f"{_LOOP} .08,0 0,-1.2!/-.25,.75 .65,.85",
    ],
    "g": [f"{_BOWL} .78,1; {_TAIL}"],
    "h": [
        f"{_LOOP} .05,0; .2,.6 .55,1 .72,.7 .7,.25 .82,0 1.05,.15",
        ".12,2.1; .05,0; .2,.6 .55,1 .72,.7 .7,.25 .82,0 1.05,.15",
    ],
    "i": [f"{_STEM}/.1,1.6 .14,1.52", f"{_STEM}/.3,1.8 .36,1.7"],
    "j": [".2,1; .18,0 .1,-.9 -.2,-1.3 -.3,-.85 .35,0/.2,1.6 .24,1.52"],
    "k": [f"{_LOOP} .05,0; .2,.65 .6,1 .68,.72 .25,.5; .55,.35 .7,0 1,.15"],
    "l": [f"{_LOOP} .06,.4 .2,0 .48,.15", ".15,2.1; .06,.4 .2,0 .48,.15"],
    "m": [
        f"{_ARCH} .84,0; .97,.6 1.3,1 1.48,.7 1.45,.25 1.57,0 1.8,.15",
        ".15,1; .12,0; .4,.6 .75,.95; .72,0; 1,.6 1.35,.95; 1.33,.25 1.45,0 1.7,.15",
    ],
    "n": [f"{_ARCH} .85,.25 .97,0 1.2,.15", ".15,1; .12,0; .4,.6 .78,.95; .76,.25 .88,0 1.1,.15"],
    "o": [".1,.65 .42,1; .1,.7 0,.25 .28,0 .62,.35 .62,.85 .42,1; .6,.75 .95,.75"],
    "p": [
        ".15,1.35; .1,0 .05,-1.25; .12,0 .3,.65 .62,1 .8,.7 .78,.25 .9,0 1.12,.15",
        ".15,1.1; .1,0 .05,-1.25; .12,0 .3,.7 .62,1 .82,.55 .55,.05 .25,.1; .6,0 1,.15",
    ],
    "q": [f"{_BOWL} .78,1; .74,0 .7,-1.25; .8,-.3 1.05,.15"],
    "r": [
        "-.15,.7 .08,1 .22,.7 .18,0; .3,.55 .58,1; .65,.75 .9,.75",
        ".12,1; .1,0; .25,.5 .55,.98; .62,.78 .85,.8",
        ".1,1.12; .2,.9 .52,.88; .42,.35 .52,0 .8,.15",
        ".05,1; .3,.9; .2,.3 .3,0 .6,.15",
        ".08,1.05; .2,.85; .12,.3 .22,0 .5,.15",
    ],
    "ʀ": [
        ".1,1.05; .05,0; .1,.8 .4,1.08 .62,.82 .2,.5; .5,.3 .7,0 1,.15",
        ".12,1; .05,0; .2,.75 .55,1.05 .55,.7 .25,.5; .55,.15 .85,.05 1.05,.25",
        ".1,1.2; .08,0; .15,.6 .5,1 .6,.85 .22,.45; .6,.1 .95,.1",
    ],
    "s": [
        ".35,1.12; .42,.75 .58,.3 .35,0 .05,.15; .35,0 .75,.15",
        ".4,1.1; .55,.35 .3,0 0,.2!",
        ".25,1.2; .3,.7 .38,.2 .15,-.08 -.1,0!",
    ],
    "ſ": [f"{_LOOP} .12,0 .05,-.9 -.2,-1.3 -.3,-.8 .3,.1"],
    "t": [
        ".12,1.65; .08,.35 .2,0 .48,.15/-.25,1.05 .6,1.1",
        ".12,1.5; .08,.35 .2,0 .48,.15/0,1 .45,1.03",
        ".12,1.7; .08,.35 .2,0 .48,.15/-.1,1.3 1.1,1.4",
        ".12,1.6; .08,0; .05,.45 .6,.7",
        ".12,1.55; .08,.35 .2,0 .48,.15/.1,1.05 .3,1.05",
    ],
    "u": [f"{_CUP} .68,.3 .8,0 1.05,.15"],
    "v": ["-.15,.7 .08,1 .2,.7 .18,.25 .38,0 .7,.4 .72,1; .8,.75 1.05,.75"],
    "w": [
        f"{_CUP} .68,.3 .87,0 1.22,.4 1.25,1; 1.33,.75 1.58,.75",
        "-.2,.7 .05,1 .15,.7 .12,0; .45,.55 .72,1; .7,.3 .87,0 1.22,.4 1.25,1; 1.33,.75 1.58,.75",
    ],
    "x": ["-.05,.75 .2,1 .42,.5 .62,0 .95,.15/.8,1 0,0"],
    "y": [f"{_CUP} {_TAIL}", f"-.15,.7 .1,1 .2,.7 .18,.25 .33,0 .6,.35 .78,1; {_TAIL}"],
    "z": ["0,.7 .3,1 .55,.7 .15,.05; .5,-.1 .5,-.8 .15,-1.3 .05,-.85 .75,0"],
    "A": ["-.2,.2 .1,0 .7,.9 1.3,2.2; 1.25,.4 1.35,0 1.6,.15/.45,.8 1.5,.85"],
    "B": [
        ".6,2.1 .5,.6 .25,0 -.05,.25!/0,1.4 .3,2 1,2.2 1.3,1.7 .8,1.2; 1.35,.8 1.1,.1 .7,.15",
    ],
    "C": [
        "-.3,1.3 .3,1.35 .8,1.85 .65,2.25 .2,1.7 0,.6 .3,0 .8,.25 .8,.75 .5,.6!",
        ".25,1.3 .65,1.8 .55,2.25 .15,1.7 0,.6 .3,0 .8,.3 .75,.8 .45,.55!",
        "-.2,1.2 .4,1.4 .8,1.9 .6,2.25 .15,1.6 .02,.6 .35,0 .95,.2",
        ".8,1.4 1.05,1.9 .7,2.2 .15,1.6 0,.6 .4,0 1,.3!",
    ],
    "D": [".75,2 .6,.6 .3,0 0,.15 .3,.3 .9,0 1.5,.7 1.4,1.8 .7,2.25 .05,1.8 .15,1.3!"],
    "E": [".7,1.7 .85,2.05 .5,2.2 .2,1.75 .6,1.25; .1,.9 0,.3 .4,0 .9,.3 .75,.7!"],
    "F": [".8,2 .7,.6 .4,0 0,.3!/0,1.6 .2,2.1 .9,2.1 1.6,2.3/.4,1.1 1.2,1.15; 1.15,.85"],
    "G": ["-.1,1.3 .5,1.5 .8,2 .5,2.25 .1,1.5 .2,.7 .6,.7 .9,1.2; .85,0 .5,-.9 .15,-.7 1,.1"],
    "H": ["0,1.8 .5,2.2; .45,.6 .2,0 -.1,.3; .6,1 1.35,1.8 1.3,2.25 1.1,1.6 1.1,.3 1.3,0 1.55,.2"],
    "I": [".45,1.2 .1,1.6 .4,2.1 .85,2.25; .75,.7 .4,0 -.1,.3!"],
    "L": ["0,1.3 .6,1.5 .95,2 .75,2.25 .55,1.6 .4,.4 .05,0 -.15,.2 .2,.28 .8,0 1.25,.15"],
    "M": ["-.2,.25 .1,0 .5,.9 .8,2.2; .95,0; 1.65,2.2; 1.6,.4 1.72,0 2,.15"],
    "N": ["-.2,.25 .1,0 .4,.9 .55,2.2; 1.15,0; 1.3,1.5 1.5,2.15 1.8,2.2!"],
    "O": [".6,2.15 .1,1.5 0,.5 .45,0 1.05,.7 1.1,1.8 .75,2.15 .5,1.6 .65,1.1!"],
    "P": [".6,2.1 .5,.6 .25,0 -.05,.25!/.1,1.2 0,1.7 .6,2.2 1.25,1.95 1.2,1.3 .75,1.1"],
    "R": [
        ".6,2.1 .5,.6 .25,0 -.05,.25!/0,1.3 .2,2 .9,2.2 1.2,1.7 .7,1.15; 1,.8 1.15,.05 1.5,.15",
    ],
    "S": ["-.1,.9 .6,1.4 .95,2 .7,2.25 .5,1.7 .8,.7 .5,0 0,.1 -.05,.5!"],
    "T": [".8,2 .7,.6 .4,0 0,.3!/.2,1.4 0,1.75 .3,2.15 .9,2.1 1.6,2.3"],
    "V": ["-.1,1.8 .3,2.2 .4,1.6 .35,0; 1,1.2 1.2,2.1 1.5,2.2!"],
    "W": ["-.1,1.8 .3,2.2 .4,1.6 .3,0; 1.05,2.1; 1.05,0; 1.65,1.3 1.8,2.1 2.1,2.2!"],
    ",": [".25,.1 .28,-.1 .1,-.45!"],
    ".": [".2,.1 .24,0!"],
    ";": [".25,.1 .28,-.1 .1,-.45!/.25,.85 .28,.75"],
    "-": ["0,.45 .6,.48!"],
}
LETTERS = frozenset(_FORMS) | {" "}
"""What the pen can write."""

_UNIT = 24  # pixels to the height of a small letter, before the ink is halved
_STEPS = np.linspace(0, 1, 5, endpoint=False)[:, None] ** np.arange(4)
_SPLINE = _STEPS @ np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2


@cache
def _strokes(form: str) -> list[Points]:
    """A form's strokes. A sharp turn is a point that comes twice."""
    marked = (stroke.split() for stroke in form.replace("!", "").split("/"))
    return [
        np.array([p.strip(";").split(",") for p in own for _ in range(1 + (";" in p))], float)
        for own in marked
    ]


def _paths(rng: Random, text: str) -> list[Points]:
    """The points that the pen passes between one lift and the next."""
    noise = np.random.default_rng(rng.getrandbits(32))
    unsteady, room, lifts = rng.uniform(0.02, 0.07), rng.uniform(0.15, 0.5), rng.uniform(0, 0.3)
    paths: list[Points] = []
    joined: list[Points] = []
    pen = 0.0
    for letter in f"{text} ":
        form = rng.choice(_FORMS.get(letter, ["0,0!"]))
        if joined and (not letter.islower() or rng.random() < lifts):
            paths.append(np.concatenate(joined))
            joined = []
        if letter == " ":
            pen += rng.uniform(0.6, 1.8)
            continue
        shape = np.eye(2) + noise.normal(0, (0.1, 0.1)) * np.eye(2)
        shape[1, 0], rise = rng.gauss(0, 0.05), rng.gauss(0, 0.04)
        first, *others = (
            (own + unsteady * np.sin(own @ noise.normal(0, 3, (2, 2)) + noise.uniform(0, 7, 2)))
            @ shape
            + (pen, rise)
            for own in _strokes(form)
        )
        if not joined and letter.islower() and rng.random() < 0.5:
            joined = [np.array([[pen - 0.4, 0.2]])]
        joined.append(first)
        paths += others
        if "!" in form:
            paths.append(np.concatenate(joined))
            joined = []
        pen = max(own[:, 0].max() for own in [first, *others * letter.isupper()])
        pen += room * rng.uniform(0.7, 1.3)
    return paths


def written(rng: Random, text: str) -> NDArray[np.uint8]:
    """The text in a new hand. A pointed pen swells as it comes down, and leaves hairlines."""
    slant, wide, tall = rng.uniform(0.15, 0.95), rng.uniform(0.95, 1.7), rng.uniform(0.7, 1.25)
    curves = []
    for path in _paths(rng, text):
        ends = np.vstack([path[:1], path, path[-1:]])
        spans = np.stack([ends[n : len(ends) - 3 + n] for n in range(4)], axis=1)
        x, y = np.vstack([*(_SPLINE @ spans), path[-1:]]).T
        y = y.clip(0, 1) + tall * (y - y.clip(0, 1))
        curves.append(np.c_[wide * x + slant * y, -y] * _UNIT)
    corner = np.concatenate(curves).min(axis=0) - 4
    width, height = (np.concatenate(curves).max(axis=0) - corner + 4).astype(int)
    sheet = np.zeros((height, width), np.uint8)
    hair, shade, faint = rng.randint(1, 3), rng.uniform(1, 4.5), rng.uniform(110, 255)
    lines = np.concatenate([np.stack([c[:-1], c[1:]], axis=1) for c in curves]) - corner
    moves = lines[:, 1] - lines[:, 0]
    down = (moves @ (-0.3, 0.95) / (np.hypot(*moves.T) + 1e-6)).clip(0) ** 2
    pressure = 1 + 0.3 * np.sin(np.arange(len(down)) * rng.uniform(0.03, 0.2))
    swells = np.rint(shade * down * pressure).astype(int)
    for swell in np.unique(swells).tolist():
        own = list(np.rint(lines[swells == swell] * 8).astype(np.int32))
        cv2.polylines(sheet, own, False, 255 if swell else faint, hair + swell, cv2.LINE_8, 3)
    return cv2.resize(sheet, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
