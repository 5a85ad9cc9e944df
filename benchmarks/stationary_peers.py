"""``stationary()`` beside SciPy, QuantEcon and discreteMarkovChain. Arguments select cases by a part of their name.

Every solver starts from the same CSR matrix in a process of its own, after a warm-up on small chains. An answer
is right if it is within 1e-6, in total, of the known one, or else of one found by a method that auto does not use.
"""

import multiprocessing
import resource
import sys
import warnings
from unittest.mock import patch

import numpy as np
import psutil
from chain_cases import CASES, random_sparse, tandem
from scipy import sparse
from timing import peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

REFERENCE_METHODS = {
    "tandem 2": "lu",
    "tandem 3": "tfqmr",
    "lost sales": "gauss-seidel",
    "random": "gauss-seidel",
}


def auto(matrix):
    return mi.MarkovChain(matrix).stationary().probabilities


def spsolve(matrix):
    system = sparse.csc_array(sparse.eye_array(matrix.shape[0]) - matrix.T)
    return np.append(1, sparse.linalg.spsolve(system[1:, 1:], -system[1:, [0]].toarray().ravel()))


def gmres(matrix):
    start = np.full(matrix.shape[0], 1 / matrix.shape[0])
    system = sparse.linalg.LinearOperator(matrix.shape, lambda x: x - matrix.T @ x, dtype=float)
    return start + sparse.linalg.gmres(system, -(system @ start), rtol=1e-9)[0]


def quantecon(matrix):
    import quantecon

    return quantecon.MarkovChain(sparse.csr_matrix(matrix)).stationary_distributions[0]


def discrete_markov_chain(matrix, method):
    from discreteMarkovChain import markovChain

    chain = markovChain(sparse.csr_matrix(matrix))
    chain.computePi(method)
    return chain.pi


PEERS = {
    "spsolve": (spsolve,),
    "gmres": (gmres,),
    "QuantEcon": (quantecon,),
    **{f"discreteMarkovChain {name}": (discrete_markov_chain, name) for name in ("power", "eigen", "linear", "krylov")},
}


def load_kernels_for_large_chains():
    with patch("chains.matrices.structure.QUICK_PROOFS_FROM", 0):
        auto(tandem(4, 2)[0])


def work(pipe, matrix, solver, *options):
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (int(0.7 * psutil.virtual_memory().total), -1))
    try:
        if solver is auto:
            load_kernels_for_large_chains()
        for small, _ in (tandem(160, 2), random_sparse(6_000), tandem(40, 3)) if solver is auto else (tandem(4, 2),):
            solver(small, *options)
        pipe.send("ready")
        answer, seconds = timed(lambda: solver(matrix, *options))
        pipe.send((answer / answer.sum(), seconds, peak_gigabytes()))
    except Exception as error:
        pipe.send(type(error).__name__)


def run(matrix, solver, limit):
    """The answer, seconds and gigabytes, or the reason why there are none."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=work, args=(theirs, matrix, *solver))
    process.start()
    theirs.close()
    try:
        if (message := ours.recv()) != "ready":
            return message
        return ours.recv() if ours.poll(limit) else f"over {limit:.0f} s"
    except EOFError:
        return "crashed"
    finally:
        process.kill()
        process.join()


def report(name, outcome, answer):
    """Print a line, and return the seconds if the answer is right."""
    if isinstance(outcome, str):
        print(f"  {name:28} {outcome}", flush=True)
        return np.inf
    error = np.abs(outcome[0] - answer).sum()
    print(
        f"  {name:28} {outcome[1]:7.2f} s {outcome[2]:6.2f} GB  error {error:.0e}",
        "" if error < 1e-6 else "WRONG",
        flush=True,
    )
    return outcome[1] if error < 1e-6 else np.inf


def compare(name):
    matrix, answer = CASES[name]()
    if answer is None:
        kind = f"tandem {name.count(' x ') + 1}" if name.startswith("tandem") else name.split(",")[0]
        answer = mi.MarkovChain(matrix).stationary(REFERENCE_METHODS[kind], tolerance=1e-13).probabilities
    print(f"{name}: {matrix.shape[0]:,} states")
    ours = report("auto", run(matrix, (auto,), 600), answer)
    limit = 60 if matrix.shape[0] < 10_000 else np.clip(10 * ours, 5, 60)
    seconds = {peer: report(peer, run(matrix, solver, limit), answer) for peer, solver in PEERS.items()}
    best = min(seconds, key=seconds.get)
    if seconds[best] < np.inf:
        target = f" (at most 1.25: {verdict(ours <= 1.25 * seconds[best])})" if ours > 1 else ""
        print(f"  auto takes {ours / seconds[best]:.2f} times the best correct peer, {best}{target}")
    for peer in ("spsolve", "QuantEcon"):
        if seconds[peer] < np.inf:
            print(f"  {peer} takes {seconds[peer] / ours:.1f} times auto")


if __name__ == "__main__":
    print_machine()
    for case in CASES:
        if any(part in case for part in sys.argv[1:] or [""]):
            compare(case)
