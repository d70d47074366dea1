"""Fitted scikit-learn estimators as arrays, which a project can hold and predict from."""

from collections.abc import Mapping
from itertools import count, takewhile
from typing import Any

import numpy as np
from scipy.special import expit

from engine.core.arrays import Array, Floats

ACTIVATIONS = {"tanh": np.tanh, "logistic": expit}


def layer_arrays(weights: list[Floats], biases: list[Floats]) -> dict[str, Array]:
    """Of a network. A linear model is one with no hidden layer."""
    layers = enumerate(zip(weights, biases, strict=True))
    return {f"layer_{i}": np.vstack([matrix, bias]) for i, (matrix, bias) in layers}


def through_layers(arrays: Mapping[str, Array], features: Floats, activation: str) -> Floats:
    names = takewhile(arrays.__contains__, (f"layer_{i}" for i in count()))
    values = features
    for depth, layer in enumerate(map(arrays.__getitem__, names)):
        values = (ACTIVATIONS[activation](values) if depth else values) @ layer[:-1] + layer[-1]
    return values[:, 0]


def tree_arrays(boosted: Any, depth: int) -> dict[str, Array]:
    """Each tree is laid out in full, as a heap is. scikit-learn has no public view of these."""
    trees, forks = [tree.nodes for (tree,) in boosted._predictors], 2**depth - 1
    columns = np.zeros((len(trees), forks), np.int8)
    thresholds, leaves = np.zeros((len(trees), forks)), np.zeros((len(trees), forks + 1))
    for i, nodes in enumerate(trees):
        level = nodes[:1]
        for start in 2 ** np.arange(depth) - 1:
            places = slice(start, 2 * start + 1)
            columns[i, places], thresholds[i, places] = level["feature_idx"], level["num_threshold"]
            children = nodes[np.column_stack([level["left"], level["right"]]).ravel()]
            is_leaf = level["is_leaf"].repeat(2).astype(bool)
            level = np.where(is_leaf, level.repeat(2), children)
        leaves[i] = level["value"]
    leaves[0] += boosted._baseline_prediction.item()
    return {"columns": columns, "thresholds": thresholds, "leaves": leaves}


def through_trees(arrays: Mapping[str, Array], features: Floats) -> Floats:
    columns, thresholds, leaves = arrays["columns"], arrays["thresholds"], arrays["leaves"]
    trees, rows = np.arange(len(leaves)), np.arange(len(features))[:, None]
    node = np.zeros((len(features), len(trees)), np.intp)
    for _ in range(columns.shape[1].bit_length()):
        node = 2 * node + 1 + (features[rows, columns[trees, node]] > thresholds[trees, node])
    values: Floats = leaves[trees, node - columns.shape[1]].sum(axis=1)
    return values
