from typing import Any, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["VERSION", "Sparse", "Task", "command"]

VERSION: str

def command(arguments: list[str]) -> int: ...

@final
class Sparse:
    def __new__(
        cls,
        shape: tuple[int, int],
        rows: NDArray[np.uintp],
        columns: NDArray[np.uintp],
        values: NDArray[np.float64],
    ) -> Sparse: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    def entries(self) -> tuple[NDArray[np.uintp], NDArray[np.uintp], NDArray[np.float64]]: ...

@final
class Task:
    def __new__(cls, name: str, keywords: dict[str, Any]) -> Task: ...
    def wait(self, seconds: float) -> bool: ...
    def progress(self) -> tuple[int, float] | None: ...
    def interrupt(self) -> None: ...
    def answer(self) -> dict[str, Any]: ...
