"""Running pytest as a firm would, on a test file of its own."""

import os
import shutil
import subprocess
import sys
import tomllib

from tests.support.docs import ROOT


def run_pytest(folder, text, *options, status=0):
    """With the plugin as the wheel installs it, whatever this environment was installed from."""
    project, site = tomllib.loads((ROOT / "pyproject.toml").read_text()), folder / ".site"
    site.mkdir(exist_ok=True)
    for source, name in project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"].items():
        shutil.copy(ROOT / source, site / name)
    (folder / "test_mine.py").write_text(text)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"PYTHONPATH": str(site), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    plugin = project["project"]["entry-points"]["pytest11"]["pitwatch"]
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers", "-p", plugin, *options]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout
