"""Real `mpirun` jobs. One job goes through all the scenarios of mpi_job.py."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import sscflp
from oracles import SHARED, brief_examples, needs_shared
from sscflp.heuristics import available_cores, engine, paper
from sscflp.hybrid import METHODS, world

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
SCRIPTS = Path(__file__).parents[2] / "scripts"
COLLECTIVE = [  # all ranks must report the same
    "plan_and_bound_from_different_ranks",
    "improvements_in_different_places",
    "meetings",
    "failure",
    "sigterm",
    "callback",
    "default_threads",
    "bad_option_on_last_rank",
    "bad_start",
    "no_instance",
    "not_a_communicator",
    "infeasible",
    "methods",
    "methods_again",
    "divided_trees",
    "divided_trees_under_rules",
    "under_a_time_limit",
    "pyomo_model",
    "under_rules",
    "a_plan_under_rules_from_the_last_rank",
]
PRIVATE = ["repeatable_ranks_share_only_at_the_end", "idle_share_of_a_core", "divided_levels"]

needs_mpi = pytest.mark.skipif(
    not (find_spec("mpi4py") and shutil.which("mpirun", path=PATH)), reason="MPI is not installed"
)


def execute(*command, path=PATH):
    """A job that hangs ends itself, after MPIEXEC_TIMEOUT."""
    variables = os.environ | {"PATH": path, "MPIEXEC_TIMEOUT": "240"}
    words = [str(word) for word in command]
    return subprocess.run(words, env=variables, capture_output=True, text=True, check=False)


def mpirun(ranks, folder, *scenarios):
    job = Path(__file__).with_name("mpi_job.py")
    return execute("mpirun", "-n", ranks, sys.executable, job, folder, *scenarios)


@pytest.fixture(scope="module", params=[2, 3])
def ranks(request, tmp_path_factory):
    """What each rank observed."""
    engine.prepare()
    paper.prepare()
    folder = tmp_path_factory.mktemp("job")
    done = mpirun(request.param, folder, *COLLECTIVE, *PRIVATE)
    assert done.returncode == 0, done.stdout + done.stderr
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(request.param)]


@needs_mpi
class TestJob:
    def test_rules_objectives_and_conflicts(self, ranks):
        *solved, conflict = ranks[-1]["under_rules"]
        for status, value, alone, _, size_of, _ in solved:
            assert (status, value, bool(size_of)) == ("optimal", pytest.approx(alone), True)
        assert conflict[0] == "infeasible" and "budget at most 600" in conflict[3]
        shared = ranks[0]["a_plan_under_rules_from_the_last_rank"]
        assert (shared["status"], shared["cost"]) == ("optimal", 6)

    def test_each_job_for_all_on_a_coarse_level_is_done_by_one_rank(self, ranks):
        seen = [rank["divided_levels"] for rank in ranks]
        assert all(one[:3] == ["optimal", seen[0][1], seen[0][1]] for one in seen)
        jobs = [set(one[3]) - {"Exchanging"} for one in seen]
        assert jobs == [{"Rooting", "Lifting"}, {"Bounding"}, set()][: len(ranks)]
        assert any("Exchanging" in one[3] for one in seen)

    def test_every_rank_ends_the_same_way(self, ranks):
        for name in COLLECTIVE:
            assert all(rank[name] == ranks[0][name] for rank in ranks), name

    def test_one_ranks_plan_and_anothers_bound_make_a_proof(self, ranks):
        seen = ranks[0]["plan_and_bound_from_different_ranks"]
        assert (seen["status"], seen["stopped_by"], seen["cost"]) == ("optimal", "proof", 6)

    def test_the_ranks_improvements_add_up(self, ranks):
        assert ranks[0]["improvements_in_different_places"]["site_of"] == {"1": "1", "2": "3"}

    def test_meetings_span_all_threads_of_all_ranks(self, ranks):
        winners = [turn % (2 * len(ranks)) for turn in range(9)]
        assert ranks[0]["meetings"] == [*winners, 0, None] * 2

    def test_trouble_on_one_rank_stops_all_and_keeps_the_best_plan(self, ranks):
        failure, sigterm, last = ranks[0]["failure"], ranks[0]["sigterm"], len(ranks) - 1
        assert (failure["stopped_by"], failure["cost"]) == ("error", 10 - last)
        assert f"ZeroDivisionError: division by zero (on rank {last})" in failure["reason"]
        assert (sigterm["stopped_by"], sigterm["cost"]) == ("interrupt", 10 - last)

    def test_the_callback_sees_other_ranks_plans(self, ranks):
        assert (ranks[0]["callback"]["stopped_by"], ranks[0]["callback"]["cost"]) == ("callback", 8)

    def test_a_repeatable_run_shares_only_at_the_end(self, ranks):
        seen = [rank["repeatable_ranks_share_only_at_the_end"] for rank in ranks]
        assert seen == [[11 - len(ranks), 10 - rank] for rank in range(len(ranks))]

    def test_waiting_does_not_spin(self, ranks):
        assert all(rank["idle_share_of_a_core"] < 0.4 for rank in ranks)

    def test_ranks_share_out_the_cores(self, ranks):
        assert ranks[0]["default_threads"] == max(1, available_cores() // len(ranks))

    def test_bad_input_is_raised_everywhere(self, ranks):
        for name, words in {
            "bad_option_on_last_rank": f"On rank {len(ranks) - 1}, method is 'magic'",
            "bad_start": "start cannot be used",
            "no_instance": "solve needs an Instance",
            "not_a_communicator": "give an mpi4py communicator",
        }.items():
            assert ranks[0][name]["error"] == "InputError"
            assert words in ranks[0][name]["message"]

    def test_infeasibility_comes_with_its_reason(self, ranks):
        assert ranks[0]["infeasible"]["status"] == "infeasible"
        assert "Customer '1'" in ranks[0]["infeasible"]["reason"]

    def test_every_method_gives_a_true_answer(self, ranks):
        instance = sscflp.generate(customers=30, sites=8, ratio=3, seed=3)
        optimum = sscflp.solve(instance, "exact", warm_start=None).cost
        for seen in [*ranks[0]["methods"].values(), *ranks[0]["under_a_time_limit"]]:
            assert seen["stopped_by"] in ("proof", "iterations", "time"), seen["reason"]
            checked = sscflp.evaluate(instance, seen["site_of"])
            assert checked.feasible
            assert checked.cost == seen["cost"]
            assert (seen["bound"] or 0) <= optimum * (1 + 1e-9)

    @pytest.mark.parametrize("name", ["divided_trees", "divided_trees_under_rules"])
    def test_a_tree_divided_among_ranks_proves_the_same_optima(self, ranks, name):
        trees = ranks[0][name]
        assert trees["dealt"] > 1.7 * len(trees["results"])
        for seen, optimum in zip(trees["results"], trees["optima"], strict=True):
            assert (seen["status"], seen["cost"]) == ("optimal", pytest.approx(optimum, rel=1e-9))
            assert all((bound or 0) <= optimum * (1 + 1e-9) for *_, bound in seen["history"])

    def test_a_seed_gives_the_same_plan_again(self, ranks):
        first, again = ranks[0]["methods"], ranks[0]["methods_again"]
        assert [first[m]["site_of"] for m in METHODS] == [again[m]["site_of"] for m in METHODS]

    def test_a_pyomo_model_on_rank_0(self, ranks):
        assert ranks[0]["pyomo_model"]["cost"] == 6


@needs_mpi
def test_a_failure_in_the_exchange_aborts_the_job(tmp_path):
    done = mpirun(2, tmp_path, "broken_conversation")
    assert done.returncode != 0
    assert "sscflp: rank 1 failed: MemoryError('planted')" in done.stderr
    assert "timed out" not in done.stdout + done.stderr


@needs_mpi
def test_the_mpirun_script_prints_one_answer():
    done = execute(SCRIPTS / "mpirun.sh", 2, "example", "--json")
    assert json.loads(done.stdout)["status"] == "optimal", done.stderr


@needs_mpi
@needs_shared
def test_the_manuals_example_gives_every_rank_the_result(monkeypatch):
    monkeypatch.setenv("SSCFLP_DATA", str(SHARED / "benchmarks"))
    program = brief_examples("mpi.md") + "print(result.stopped_by)"
    done = execute("mpirun", "-n", 2, sys.executable, "-m", "mpi4py", "-c", program)
    assert done.stdout.count("time") == 2, done.stderr


@needs_mpi
def test_a_missing_file_ends_the_job_with_one_message(tmp_path):
    done = execute(SCRIPTS / "mpirun.sh", 2, tmp_path / "absent.txt")
    assert done.returncode == 2
    assert sum("absent.txt" in line for line in done.stderr.splitlines()) == 1


@needs_mpi
def test_the_slurm_job_goes_on_from_its_plan(tmp_path):
    srun, plan = tmp_path / "srun", tmp_path / "plan.json"
    srun.write_text('#!/bin/sh\nshift\nexec mpirun -n 2 "$@"\n')
    srun.chmod(0o755)
    job, path = (SCRIPTS / "slurm.sh", "example", plan, "--json"), f"{tmp_path}{os.pathsep}{PATH}"
    first = json.loads(execute(*job, path=path).stdout)
    again = json.loads(execute(*job, "--time-limit", 1e-6, path=path).stdout)
    assert again["cost"] == first["cost"] is not None


def test_without_mpi4py_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(sscflp.InputError, match="pip install mpi4py"):
        world()


@needs_mpi
def test_tasks_that_srun_left_apart_are_refused(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    done = execute("sscflp", "solve", "example", "--mpi")
    assert done.returncode == 2
    assert "srun --mpi=" in done.stderr
    assert execute(SCRIPTS / "mpirun.sh", 1, "example", "--max-iterations", 1).returncode == 0
