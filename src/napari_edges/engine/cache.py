"""Compiled loops on disk, in a cache that can cost time but never correctness.

numba's own keeps an index of numbered files, which two processes or a failed write can leave
pointing at another signature's code. Here each entry is one file that proves what it is.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from ..core.files import replacing

# A loop also holds the helpers and constants of other files.
_SOURCE_HASH = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
#: Those of numba's settings that change the code.
_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class CheckedCache(NullCache):
    """One function's entries, in the folder that numba picks. Any failure is a miss."""

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._codec: Any = CompileResultCacheImpl(function)
        self._source = _SOURCE_HASH, self._codec.locator.get_source_stamp()

    @property
    def cache_path(self) -> str:
        return str(self._codec.locator.get_cache_path())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            path, key = self._entry(sig, target_context.codegen())
            stored = path.read_bytes()
            checksum, code = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
            if checksum == hashlib.sha256(key + code).digest():
                return self._codec.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            if self._codec.check_cachable(cres):
                path, key = self._entry(sig, cres.codegen)
                code = dumps(self._codec.reduce(cres))
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as partial:
                    partial.write_bytes(hashlib.sha256(key + code).digest() + code)

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """An entry's file, and all that it must have been compiled for."""
        settings = [getattr(config, name, None) for name in _SETTINGS]
        variant = repr((self._name, signature, codegen.magic_tuple(), _VERSIONS, settings)).encode()
        # The source is not in the name, so that an upgrade replaces the old entries.
        name = f"{self._name.rpartition('.')[2]}-{hashlib.sha256(variant).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name), variant + repr(self._source).encode()
