import subprocess
import sys

WITHOUT_ML_KEM = """
import asyncssh.kex as kex
for known in (kex._kex_algs, kex._default_kex_algs):
    known[:] = [name for name in known if not name.startswith(b"mlkem")]

from console.remote.ssh import server
key = server.asyncssh.generate_private_key("ssh-ed25519")
print(*(name.decode() for name in server._options(key, lambda: None).kex_algs))
"""


def test_without_ml_kem_the_other_key_exchanges_are_offered():
    offered = subprocess.check_output([sys.executable, "-Wignore", "-c", WITHOUT_ML_KEM], text=True).split()
    assert offered == ["curve25519-sha256", "curve25519-sha256@libssh.org", "ecdh-sha2-nistp256"]
