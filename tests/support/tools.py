"""Other people's programs, which a test may need."""

import os
import shutil

import pytest


def needs(program):
    """In CI a missing program fails the test."""
    is_missing = not shutil.which(program) and not os.environ.get("CI")
    return pytest.mark.skipif(is_missing, reason=f"{program} is not installed")
