"""What the steps of a training run share: the public data, the processes and the cache."""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import joblib
import msgspec
import platformdirs
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ecgtm.model.schema import Model
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.fingerprints import code_of, data_digests

Result = TypeVar("Result")

# Beyond this, the results that were used longest ago are deleted.
CACHE_BYTES = 4 << 30
LIBRARIES = ("ecgtm", "numpy", "scipy", "PyWavelets", "wfdb")
BAR = "{desc:<20}{percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"


@dataclass(frozen=True)
class Workspace:
    """`jobs`, `shows_progress` and `use_cache` never change a result.

    `motion_recordings` are a user's own, each with a lead and an accelerometer. They are not in
    the cache's keys, so a cached step must not read them.
    """

    data: Path
    jobs: int = 1
    shows_progress: bool = False
    use_cache: bool = True
    motion_recordings: tuple[Path, ...] = ()

    def cached(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """`step(*arguments)`, or what it returned before for the same arguments, code and data.

        `step` is a top-level function. Its arguments may be settings, models, arrays, top-level
        functions and this workspace, and containers of those.
        """
        # How a sum is split between threads changes its rounding.
        with threadpool_limits(1):
            if not self.use_cache:
                return step(*arguments)
            root = Path(os.environ.get("ECGTM_CACHE") or platformdirs.user_cache_path("ecgtm"))
            try:
                memory = joblib.Memory(root / "training", verbose=0)
                memory.reduce_size(CACHE_BYTES)
                stored = memory.cache(_result, ignore=["compute"])
            except OSError as error:
                warnings.warn(f"{root}: {error.strerror}, so nothing is cached", stacklevel=2)
                return step(*arguments)
            result: Result = stored(self._key(step, arguments), lambda: step(*arguments))
            return result

    def map(self, work: Callable[..., Result], calls: Sequence[Any], label: str) -> list[Result]:
        """`work(*arguments)` for each tuple in `calls`, spread over the processes."""
        with warnings.catch_warnings(), joblib.parallel_config("loky", inner_max_num_threads=1):
            # joblib replaces a worker that has grown, between two calls, and nothing is lost.
            warnings.filterwarnings("ignore", "A worker stopped")
            parallel = joblib.Parallel(self.jobs, return_as="generator")
            results = parallel(joblib.delayed(work)(*arguments) for arguments in calls)
            return list(self.progress(results, label, len(calls)))

    def progress(
        self, items: Iterable[Result], label: str, total: int | None = None
    ) -> Iterable[Result]:
        """`items`, with a bar on stderr that advances as they are taken."""
        return tqdm(
            items, label, total, disable=not self.shows_progress, bar_format=BAR, mininterval=1
        )

    def _key(self, step: Callable[..., Any], arguments: Sequence[Any]) -> str:
        given = [each for each in arguments if not isinstance(each, Workspace)]
        functions = [step, *filter(callable, given)]
        # The reference imports a part's stages by name, which `code_of` cannot follow.
        for model in (each for each in given if isinstance(each, Model)):
            functions += (import_module(f"ecgtm.reference.{name}").Stages for name in model.parts)
        code = "\n\n".join(map(code_of, functions))
        data = data_digests(self.data, code) if len(given) < len(arguments) else {}
        libraries = [version(name) for name in (*LIBRARIES, *["tmu"] * has_tmu())]
        digest = partial(joblib.hash, coerce_mmap=True)
        key = msgspec.json.encode([given, code, data, libraries], enc_hook=digest)
        return hashlib.sha256(key).hexdigest()


def _result(key: str, compute: Callable[[], Any]) -> Any:
    return compute()
