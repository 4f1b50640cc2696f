"""What all tests share. `--no-skips` is for machines that have all the data and tools."""

import signal

import pytest


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, which would hang some tests."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    if not session.config.getoption("--no-skips"):
        return
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in reporter.stats.get("skipped", []):
        reporter.write_line(f"\nSkipped, against --no-skips: {report.nodeid}")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
