"""The command, and a Spark session, for the tests that need them."""

import json
import os
import pathlib
import subprocess
import sys

import pytest

ROOT = pathlib.Path(__file__).parents[2]


@pytest.fixture(scope="session")
def command():
    """The executable that `EXPRISM` names, or else a debug build of this checkout."""
    if "EXPRISM" in os.environ:
        return os.environ["EXPRISM"]
    build = ["cargo", "build", "--workspace", "--bin", "exprism"]
    messages = subprocess.check_output([*build, "--message-format", "json"], cwd=ROOT, text=True)
    built = [json.loads(message).get("executable") for message in messages.splitlines()]
    return next(filter(None, built))


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        # JVMs that live for a minute would spend most of it optimising themselves.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.master.rest.enabled": "false",
            "spark.local.dir": str(folder),
            # Far from UTC, so that a time zone that is dropped shows.
            "spark.sql.session.timeZone": "America/New_York",
            "spark.task.maxFailures": "1",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
        }
        builder = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings)
        with builder.getOrCreate() as session:
            yield session
