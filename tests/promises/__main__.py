"""Lists what is public and not yet promised, and every promise that is broken."""

import argparse
import os
import sys
import tempfile

from tests.promises import ledger
from tests.promises.surface import surface

parser = argparse.ArgumentParser("python -m tests.promises", description=__doc__)
parser.add_argument("--add", action="store_true", help="promise the new lines; none is removed")
adds = parser.parse_args().add

with tempfile.TemporaryDirectory() as folder:
    os.environ["AUTOTUNE_LAB_CACHE_DIR"] = folder
    promises, today = ledger.promised(), surface()
broken = ledger.broken(promises, today)
new = [line for line in ledger.unpromised(promises, today) if line not in broken]
if adds:
    ledger.add(new)
for line in new:
    print("added " if adds else "new   ", line)
for line in broken:
    print("BROKEN", line)
sys.exit(1 if broken or (new and not adds) else 0)
