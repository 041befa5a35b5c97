"""A new oracle: length-squared row sampling, with its own error bound and cost."""

import numpy as np

import qlewis


class LengthSquared(qlewis.Oracle):
    """Estimates BᵀB from rows drawn in proportion to their squared lengths, which are given."""

    def answer(self, request):
        B = request.dense()
        n, d = B.shape
        B /= np.linalg.norm(B)
        chances = np.einsum("ij,ij->i", B, B)
        counts, eps = np.zeros(n, dtype=np.int64), np.inf
        while eps > request.eps and counts.sum() < 1e13:
            counts += request.rng.multinomial(max(counts.sum(), 1000), chances)
            draws, read = counts.sum(), np.flatnonzero(counts)
            S = B[read] * np.sqrt(counts[read] / (draws * chances[read]))[:, None]
            values, vectors = np.linalg.eigh(S.T @ S)
            values = np.maximum(values, 1e-16)
            # The matrix Chernoff bound. Each doubling takes a share of the chance of failure.
            spread = np.sqrt(3 * np.log(2 * d / request.failure * draws) / (draws * values[0]))
            eps = spread / (1 - 2 * spread) if spread < 0.5 else np.inf
        scores = (B @ vectors) ** 2 @ (1 / values)
        cost = qlewis.Cost(row_queries=len(read), listing_reads=n, shots=draws)
        return qlewis.Answer.from_scores(scores, eps=eps, cost=cost)


if __name__ == "__main__":
    qlewis.check_oracle(LengthSquared())
    A = np.random.default_rng(0).standard_normal((100_000, 4))
    print(qlewis.leverage_scores(A, oracle=LengthSquared(), eps=0.3, rng=0).cost)
