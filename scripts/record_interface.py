"""Add what is new in the public interface to tests/interface.txt. No line is ever taken out."""

from __future__ import annotations

import sys

from checkout import ROOT

if __name__ == "__main__":
    sys.path.append(str(ROOT))
    from tests.test_project import RECORD, interface

    lines = {*RECORD.read_text(encoding="utf-8").splitlines(), *interface()}
    RECORD.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
