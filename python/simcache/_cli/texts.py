"""The options that say what each item's text is, for the commands that show it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

from simcache._cli.inputs import PANEL, Inputs


@dataclass
class TextOptions:
    """A file of texts, or a column of the catalog."""

    texts: Annotated[
        Path | None,
        typer.Option(help="A text for each item, to show example pairs.", rich_help_panel=PANEL),
    ] = None
    text_column: Annotated[
        str | None,
        typer.Option(
            help="In --texts, or else in the catalog.", metavar="COLUMN", rich_help_panel=PANEL
        ),
    ] = None

    def read(self, inputs: Inputs) -> NDArray[Any] | None:
        """The texts, if there are any. A log of prompts and an example have their own."""
        path = self.texts
        if self.text_column is not None:
            path = path or inputs.catalog or inputs.requests
        if inputs.chat_log is not None:
            reading = inputs.chat_log.trace.reading
            if reading is not None and "prompt" not in reading.columns:
                return None
            if path is not None:
                raise ValueError("the texts of this log are its prompts; see --item-column")
            return np.array(inputs.chat_log.texts, dtype=object)
        if path is not None:
            return inputs.read_texts(path, self.text_column)
        return None if inputs.loaded_example is None else inputs.loaded_example.texts
