"""Time the quickstart with an empty cache of compiled code, and again with the cache filled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

quickstart = Path(__file__).parents[1] / "quickstart.py"
with tempfile.TemporaryDirectory() as cache:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_DEBUG_CACHE": "1"}
    for run in ("first", "second"):
        began = time.perf_counter()
        output = subprocess.check_output([sys.executable, quickstart], env=environment, text=True)
        compiled = output.count("data saved to")
        print(f"{run} run: {time.perf_counter() - began:.1f} s, {compiled} functions compiled")
