import numpy as np
import pytest
from numpy.testing import assert_allclose

import qlewis
from qlewis.lewis.worst._oracle import Playback
from qlewis.sweeps._matrices import generate_matrix
from tests.reference import STACKLOSS, two_sided_error

pytestmark = pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")

EPS = 1e-3
FAMILIES = ("gaussian", "heavy-tailed", "coherent", "polynomial")
MATRICES = {"stackloss": STACKLOSS} | {f: generate_matrix(f"{f}:n=40,d=5") for f in FAMILIES}


@pytest.mark.parametrize("method", ["fixed-point", "ags"])
@pytest.mark.parametrize("p", [4, 16])
@pytest.mark.parametrize("name", MATRICES)
def test_real_runs_reach_the_gain_and_other_errors_do_not_pass_it(name, p, method):
    A = MATRICES[name]
    worst = qlewis.worst_case(A, p, method=method)

    def gain(oracle):
        options = {"method": method, "start": worst.weights, "rounds": len(worst.errors)}
        result = qlewis.lewis_weights(A, p, oracle=oracle, eps=EPS, rng=0, **options)
        return two_sided_error(A, result.weights, p) / EPS

    assert_allclose([gain("worst"), gain(Playback(worst.errors))], worst.gain, 0.03)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], worst.errors.shape)
    assert max(gain(Playback(signs)), gain("noisy:model=adversarial")) <= 1.03 * worst.gain


@pytest.mark.parametrize("eps", [0.01, 0.3])
def test_algorithm_1_has_a_closed_form_at_any_eps(eps):
    # Errors that all rows share only scale the weights, on any matrix.
    true = qlewis.lewis_weights(STACKLOSS, 6, tol=1e-11)
    options = {"method": "ags", "start": true, "rounds": 10, "eps": eps}
    result = qlewis.lewis_weights(STACKLOSS, 6, oracle="worst", **options)
    assert_allclose(result.certificate.two_sided, (1 + eps) ** 3 / (1 - 0.9 * eps) ** 2 - 1, 1e-6)


def test_the_printed_schedule_withstands_it():
    result = qlewis.lewis_weights([[1], [2]], 3, tol=0.5, method="ags", oracle="worst")
    assert result.success
    assert result.certificate.two_sided > 0.5 / 7  # the last call alone leaves (p/2)·α/(3p)


def test_a_study_reaches_the_gain_from_the_usual_start(tmp_path):
    recipe = "gaussian:n=30,d=3"
    study = {"matrix": recipe, "p": [4, 8], "oracle": ["worst", "noisy"], "eps": EPS, "rounds": 99}
    runs = qlewis.run_study(study, tmp_path / "runs.csv").set_index(["oracle", "p"])["two_sided"]
    gains = [qlewis.worst_case(generate_matrix(recipe), p).gain for p in (4, 8)]
    assert_allclose(runs["worst"].sort_index() / EPS, gains, 0.03)
    assert (runs["noisy"] < runs["worst"]).all()


@pytest.mark.parametrize("limit", [{"rounds": 8}, {"rounds": 500, "max_calls": 8}])
def test_a_short_run_gets_the_last_of_the_errors(limit):
    A = np.vstack([STACKLOSS, np.zeros(4)])
    worst = qlewis.worst_case(A, 4)
    result = qlewis.lewis_weights(A, 4, oracle="worst", start=worst.weights, eps=EPS, **limit)
    assert_allclose(result.certificate.two_sided / EPS, worst.gain, 0.01)


@pytest.mark.parametrize(
    ("p", "options", "words"),
    [(4, {}, "set rounds"), (1, {"rounds": 5}, "from 2"), (4, {"method": "lee"}, "not method")],
)
def test_a_run_that_it_cannot_aim_at_is_refused(p, options, words):
    with pytest.raises(ValueError, match=words):
        qlewis.lewis_weights(STACKLOSS, p, oracle="worst", **options)


def test_it_serves_no_single_call():
    with pytest.raises(ValueError, match="lewis_weights"):
        qlewis.leverage_scores(STACKLOSS, oracle="worst")
