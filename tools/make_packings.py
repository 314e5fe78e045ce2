"""Search for the small sphere packings that `qpebble.pebbles.packing` reads.

    python tools/make_packings.py OUT.npy

The search is chaotic: another machine finds other packings, about as good. The table in the
package is therefore frozen, and this script only records how it was made. It takes minutes.
"""

import argparse

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from qpebble.pebbles.packing import GRID, TABLE_SIZES


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def crowding(flat, sharpness):
    """A smooth maximum of the cosines between points, and its gradient."""
    raw = flat.reshape(-1, 3)
    points = unit(raw)
    cosines = points @ points.T
    np.fill_diagonal(cosines, -9)
    top = cosines.max()
    weights = np.exp(np.maximum(sharpness * (cosines - top), -60))
    pull = 2 * weights @ points / weights.sum()
    pull -= points * (pull * points).sum(axis=1, keepdims=True)
    gradient = pull / np.linalg.norm(raw, axis=1, keepdims=True)
    return top + np.log(weights.sum()) / sharpness, gradient.ravel()


def spread(size, rng):
    """Push random points apart, ever more sharply."""
    points = unit(rng.normal(size=(size, 3)))
    for sharpness in size * np.geomspace(2 ** rng.uniform(0, 3), 60, 3):
        found = minimize(
            crowding, points.ravel(), (sharpness,), "L-BFGS-B", True, options={"maxiter": 200}
        )
        points = unit(found.x.reshape(-1, 3))
    return points


def polish(points):
    """Raise the shortest chord itself, by linear programs within a shrinking box."""
    size = len(points)
    first, second = np.triu_indices(size, 1)
    box = 0.02 * pdist(points).min()
    for _ in range(25):
        chords = pdist(points)
        near = chords < chords.min() + 4 * box
        i, j = first[near], second[near]
        rows = np.repeat(np.arange(len(i)), 3)
        opening = sparse.csr_array((len(i), 3 * size))
        for own, other in (i, j), (j, i):
            cosine = (points[own] * points[other]).sum(axis=1, keepdims=True)
            away = (cosine * points[own] - points[other]) / chords[near, None]
            columns = (3 * own[:, None] + np.arange(3)).ravel()
            opening += sparse.csr_array((away.ravel(), (rows, columns)), opening.shape)
        step = linprog(
            np.r_[np.zeros(3 * size), -1],
            sparse.hstack([-opening, np.ones((len(i), 1))]),
            (chords[near] - chords.min()) / box,
            bounds=[(-1, 1)] * (3 * size) + [(0, None)],
        ).x
        moved = unit(points + box * step[:-1].reshape(-1, 3))
        gain = pdist(moved).min() - chords.min()
        if gain > 0:
            points = moved
        if gain < box * step[-1] / 2 or gain < 1e-13:
            box /= 8
        if box < 1e-9:
            break
    return points


def orient(points, rng):
    """Turn the packing so that the worst port is easiest to read along X, Y and Z.

    The score is the normal approximation of its misreads, at 5% depolarizing noise.
    """
    chords = np.linalg.norm(points[:, None] - points, axis=2)
    shortest = pdist(points).min()
    own, other = np.nonzero((chords > 0) & (chords < 1.3 * shortest))
    apart = chords[own, other]

    def misreads(turn):
        turned = Rotation.from_rotvec(turn).apply(points)
        normal = (turned[own] - turned[other]) / apart[:, None]
        variance = (normal**2 * (1 - 0.9 * turned[own] ** 2)).sum(axis=1)
        return np.log(np.bincount(own, np.exp(-6 * (apart / shortest) ** 2 / variance)).max())

    start = min(Rotation.random(400, rng).as_rotvec(), key=misreads)
    turn = minimize(misreads, start, method="Nelder-Mead", options={"xatol": 1e-11}).x
    return Rotation.from_rotvec(turn).apply(points)


def packing(size):
    """The best of several starts, with its points listed from north to south."""
    rng = np.random.default_rng(size)
    starts = [spread(size, rng) for _ in range(30 if size <= 64 else 6)]
    points = orient(polish(max(starts, key=lambda points: pdist(points).min())), rng)
    print(f"{size:4} {np.degrees(2 * np.arcsin(pdist(points).min() / 2)):.6f}°", flush=True)
    return points[np.argsort(-points[:, 2])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Search for small sphere packings.")
    parser.add_argument("out", help="the .npy file to write")
    out = parser.parse_args().out
    np.save(out, np.rint(np.concatenate([packing(n) for n in TABLE_SIZES]) * GRID).astype("<i4"))
