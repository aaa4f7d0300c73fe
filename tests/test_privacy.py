"""rankfill leaves nothing in the user's home but its own files, and opens no connection."""

import os
import subprocess
import sys

from rankfill.engine.kernels import cache
from rankfill.model.document.samples import FOLDER

JOB = """
import sys

def refuse_the_network(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), (event, arguments)

sys.addaudithook(refuse_the_network)
import rankfill
from rankfill.cli.main import main

scan = rankfill.damage.apply(rankfill.read(sys.argv[1]).data[:128, :128], cracks=2, seed=1).data
assert rankfill.find_damage(scan).any()
rankfill.write("scan.tif", scan)
assert main(["repair", "scan.tif", "--find-damage", "-o", "mended.tif", "--report", "report.html"]) == 0
"""


def test_a_repair_and_find_damage_leave_only_our_own_files_in_an_empty_home(tmp_path):
    (home := tmp_path / "home").mkdir()
    # A library may hold its telemetry back on a build server, so the child is given a user's bare environment.
    kept = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
    homes = dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA"), str(home))
    compiled = {"NUMBA_CACHE_DIR": str(cache.folder().parent)}
    subprocess.run(
        [sys.executable, "-c", JOB, FOLDER / "portrait.png"], cwd=tmp_path, env=kept | homes | compiled, check=True
    )
    written = [path.relative_to(home) for path in home.rglob("*") if path.is_file()]
    assert [path for path in written if "rankfill" not in path.parts] == []
