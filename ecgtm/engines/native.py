"""The native engine: the exported C, built with this computer's compiler."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from ecgtm.codegen.shared_library import shared_library
from ecgtm.errors import DeviceError
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model import Model
from ecgtm.stream import Options, Output, Samples, as_samples


class Native:
    """A `Stream`. Raises DeviceError where the C cannot be built."""

    def __init__(self, model: Model, options: Options = Options(), *, trace: bool = False) -> None:  # noqa: B008
        self._library = _load(model)
        self._model, self._with_trace = model, trace
        self._status_words, self._trace_words = len(status_layout(model)), len(trace_layout(model))
        self._samples_into_hop = 0
        # In 64-bit words, for their alignment.
        self._state = np.zeros(self._library.native_state_bytes() // 8 + 1, dtype=np.uint64)
        state = ctypes.c_void_p(self._state.ctypes.data)
        self._library.ecgtm_init(state, bytes([options.gate, options.mains_hz or 0]))
        if (scale := options.counts_per_mv) is not None:
            self._library.ecgtm_set_counts_per_mv(state, ctypes.c_uint32(int(scale)))
        if model.arrhythmia:
            self._library.ecgtm_set_limits(state, *options.limits)

    def process(self, block: Samples) -> Output:
        """Take new samples; give as many cleaned ones, `model.delay_samples` late."""
        return self._run(block, with_trace=self._with_trace, feature_count=0)[0]

    def process_with_features(self, block: Samples) -> tuple[Output, NDArray[np.int8]]:
        """As `process`, but always traced, and with each hop's features [hop, feature]."""
        return self._run(block, with_trace=True, feature_count=len(self._model.features))

    def _run(
        self, block: Samples, *, with_trace: bool, feature_count: int
    ) -> tuple[Output, NDArray[np.int8]]:
        block = np.require(as_samples(block), requirements="A")
        hops, self._samples_into_hop = divmod(self._samples_into_hop + len(block), self._model.hop)
        samples = np.empty_like(block)
        status = np.empty((hops, self._status_words), dtype=np.int16)
        trace = np.empty((hops, self._trace_words), dtype=np.int32) if with_trace else None
        features = np.empty((hops, feature_count), dtype=np.int8)
        self._library.native_process(
            self._state.ctypes.data,
            block.ctypes.data,
            samples.ctypes.data,
            len(block),
            status.ctypes.data,
            None if trace is None else trace.ctypes.data,
            features.ctypes.data if feature_count else None,
        )
        return Output(samples, status, trace), features


def _load(model: Model) -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(str(shared_library(model)))
    except OSError as error:
        raise DeviceError(f"the C library cannot be loaded: {error}") from error
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    library.native_state_bytes.restype = size
    library.ecgtm_init.argtypes = [pointer, ctypes.c_char_p]
    library.native_process.argtypes = [pointer, pointer, pointer, size, pointer, pointer, pointer]
    library.ecgtm_init.restype = library.native_process.restype = None
    return library
