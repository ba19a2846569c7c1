import shutil
import subprocess

from tests.support import need

_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1"


def dependency_goal(goal, *options, folder):
    """Runs a goal of Maven's dependency plugin, which downloads into Maven's own cache."""
    missing = [tool for tool in ("java", "mvn") if not shutil.which(tool)]
    need(not missing, f"this needs Java 17 or later and Maven; not on PATH: {', '.join(missing)}")
    command = ["mvn", "-B", "-q", f"{_PLUGIN}:{goal}", *options]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-1000:]
