import subprocess
import sys

import pytest

LOSES_A_RACE = """
import sys

class Rival:
    def find_spec(self, name, *_):
        if name == "arviz":
            sys.meta_path.remove(self)
            raise FileNotFoundError("daily_warning.tmp")

sys.meta_path.insert(0, Rival())
from natmort.core.draws import import_arviz
print(import_arviz().__name__)
"""


@pytest.mark.slow
def test_arviz_is_imported_though_another_process_took_its_note_of_the_day():
    done = subprocess.run([sys.executable, "-c", LOSES_A_RACE], capture_output=True, text=True)
    assert done.stdout.strip() == "arviz", done.stderr
