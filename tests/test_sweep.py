"""The sweep of speed covers every command that analyses."""

import pytest

from relfit.cli import COMMANDS

pytest.importorskip("resource")


def test_it_has_200_lab_sized_runs_over_every_command():
    from sweep import all_jobs

    jobs = all_jobs().values()
    assert len(jobs) == 200
    assert {job.command.split()[0] for job in jobs} == set(COMMANDS) - {"datasets", "app"}
    assert max(len(table) for job in jobs for table in job.tables.values()) <= 300
    assert [job.command for job in jobs] == [job.command for job in all_jobs().values()]
