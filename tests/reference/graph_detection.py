"""Detection on the graph of a dense matrix H, one edge at a time, in float64."""

import itertools

import numpy as np
from scipy.special import logsumexp, softmax

from .detection import label_bits


def bit_llrs(scores):
    """From the (symbols, points) log posteriors."""
    ones = label_bits(scores.shape[1]).T.astype(bool)
    return np.stack([logsumexp(scores[:, b], 1) - logsumexp(scores[:, ~b], 1) for b in ones], 1)


def exhaustive_llrs(H, received, noise_var, points, priors):
    """The exact marginals, from every vector of symbols."""
    labels = np.array(list(itertools.product(range(len(points)), repeat=H.shape[1])))
    scores = -np.sum(abs(received - points[labels] @ H.T) ** 2, 1) / noise_var
    scores += np.sum(label_bits(len(points))[labels] * priors, (1, 2))
    return bit_llrs(
        np.array([[logsumexp(scores[x == i]) for i in range(len(points))] for x in labels.T])
    )


def hybrid_llrs(H, received, noise_var, points, L, iterations, row_length):
    """Algorithm 4-2 of S. Li's thesis (UNSW, 2022), with the beliefs renewed after each row.

    The interference is a Gaussian in the plane, with a full covariance. L = 0 is message passing.
    """
    size = len(points)
    messages = np.zeros((*H.shape, size))
    for _, first in itertools.product(range(iterations), range(0, len(H), row_length)):
        beliefs = messages.sum(0)
        for cell in range(first, first + row_length):
            edges = [j for j in np.argsort(-abs(H[cell])) if abs(H[cell, j]) > 1e-6]
            chances = softmax(beliefs - messages[cell], 1)
            terms = H[cell, :, None] * points
            means = np.sum(chances * terms, 1)
            spread = (terms - means[:, None]).view(float).reshape(-1, size, 2)
            for target in edges:
                others = [j for j in edges if j != target]
                strong, weak = others[:L], others[L:]
                covariance = noise_var / 2 * np.eye(2) + np.einsum(
                    "jq,jqa,jqb->ab", chances[weak], spread[weak], spread[weak]
                )
                errors, scores = received[cell] - means[weak].sum() - terms[target], np.zeros(size)
                for j in strong:
                    errors = errors[..., None] - terms[j]
                    scores = scores[..., None] + np.log(chances[j])
                plane = np.stack([errors.real, errors.imag], -1)
                scores = scores - np.sum(plane @ np.linalg.inv(covariance) * plane, -1) / 2
                messages[cell, target] = logsumexp(scores.reshape(size, -1), 1)
    return bit_llrs(messages.sum(0))


def variational_llrs(H, received, noise_var, points, iterations, row_length):
    """Mean-field updates by rows, with the other symbols' variance added to the noise."""
    means, variances = np.zeros(H.shape[1], complex), np.ones(H.shape[1])
    scores = np.zeros((H.shape[1], len(points)))
    powers = abs(H) ** 2
    for _, first in itertools.product(range(iterations), range(0, len(H), row_length)):
        row = slice(first, first + row_length)
        weights = 1 / (noise_var + (powers @ variances)[:, None] - powers[:, row] * variances[row])
        precisions = np.sum(weights * powers[:, row], 0)
        estimates = means[row] + (received - H @ means) @ (weights * H[:, row].conj()) / precisions
        scores[row] = -precisions[:, None] * abs(estimates[:, None] - points) ** 2
        chances = softmax(scores[row], 1)
        means[row] = chances @ points
        variances[row] = np.mean(chances @ abs(points) ** 2 - abs(means[row]) ** 2)
    return bit_llrs(scores)
