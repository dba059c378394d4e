"""A state-space model's estimates by plain linear algebra on the covariance of all its periods."""

import numpy as np


def dense_estimates(system, sample):
    """Means and variances (period × series) and the likelihood, with δ and β diffuse."""
    n, p = sample.offset.shape
    powers, covariances = [np.eye(len(system.T))], [system.P]
    for _ in range(n - 1):
        powers.append(system.T @ powers[-1])
        covariances.append(system.T @ covariances[-1] @ system.T.T + system.Q)
    ahead, V = system.Z @ np.array(powers), np.zeros((p, n, p, n))
    for t in range(n):
        blocks = ahead[: n - t] @ covariances[t] @ system.Z.T
        V[:, t:, :, t], V[:, t, :, t:] = blocks.transpose(1, 0, 2), blocks.transpose(2, 1, 0)
    V = V.reshape(p * n, p * n)
    X = np.concatenate([ahead @ system.A, sample.X], axis=2).transpose(1, 0, 2).reshape(p * n, -1)
    C = np.vstack([np.kron(np.eye(p)[i], own.matrix()) for i, own in enumerate(sample.aggregations)])
    Y, W, Z = np.concatenate(sample.totals), C @ V @ C.T, C @ X
    information, G = Z.T @ np.linalg.solve(W, Z), np.linalg.solve(W, C @ V).T
    theta = np.linalg.solve(information, Z.T @ np.linalg.solve(W, Y))
    e, left = Y - Z @ theta, X - G @ Z
    variances = np.diag(V - G @ C @ V + left @ np.linalg.solve(information, left.T))
    logdets = np.linalg.slogdet(W)[1] + np.linalg.slogdet(information)[1]
    loglik = -((len(Y) - len(theta)) * np.log(2 * np.pi) + logdets + e @ np.linalg.solve(W, e)) / 2
    return (X @ theta + G @ e).reshape(p, n).T, variances.reshape(p, n).T, loglik
