"""Decoders for the bytes that serial ECG boards send, one module for each maker."""

from ecg_edge.boards import bitalino, chords, cyton, olimex, protocentral, protocol, text
from ecg_edge.boards.base import Board

# Formats with stronger checks come first, so that they win when two seem to fit.
BOARDS = {
    board.name: board
    for board in (
        protocol.BOARD,
        olimex.BOARD,
        chords.BOARD,
        protocentral.ADS1292R,
        protocentral.MAX30003,
        protocentral.HEALTHYPI,
        cyton.BOARD,
        text.BOARD,
        bitalino.BOARD,
    )
}
_PROOF_FRAMES = 24


def speaks(board: Board, data: bytes) -> bool:
    """Whether `data` holds an unbroken run of this board's frames."""
    run = 0
    for frame in board.decoder().feed(data):
        run = run + 1 if frame.step == 1 and (frame.values or frame.lead_off) else 0
        if run >= _PROOF_FRAMES:
            return True
    return False


def identify(data: bytes) -> Board | None:
    return next((board for board in BOARDS.values() if speaks(board, data)), None)
