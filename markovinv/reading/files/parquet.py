"""Reads a Parquet file into a DataFrame."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import require_memory
from markovinv.reading.files.arrow import frame_of_arrow, require_flat
from markovinv.reading.files.source import Opener, require_within_limit

if TYPE_CHECKING:
    from pyarrow.parquet import FileMetaData

# As text, a cell would take at least a character and a separator.
_LEAST_BYTES_PER_CELL = 2


def parquet_frame(opener: Opener) -> pd.DataFrame:
    from pyarrow import ArrowException, parquet

    with opener() as stream:
        # Parquet is read by seeking, so anything but a plain file is first read into memory.
        source = stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
        try:
            file = parquet.ParquetFile(source)
            _check_size(file.metadata)
            require_flat(file.schema_arrow)
            # With `read_dictionary`, a text that repeats is stored only once.
            frame = frame_of_arrow(parquet.ParquetFile(source, read_dictionary=file.schema.names).read())
        except InputError:
            raise
        except (ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"the Parquet file is damaged: {error}") from None
    return frame


def _check_size(metadata: FileMetaData) -> None:
    require_within_limit(_LEAST_BYTES_PER_CELL * metadata.num_rows * metadata.num_columns)
    require_within_limit(sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))
    require_memory(metadata.num_rows, metadata.num_columns)
