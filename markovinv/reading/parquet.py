"""The columns of a Parquet file."""

from __future__ import annotations

import io

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import require_memory
from markovinv.reading.source import Opener, require_within_limit


def parquet_frame(opener: Opener) -> pd.DataFrame:
    from pyarrow import ArrowException, parquet, types

    with opener() as stream:
        source = stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
        try:
            file = parquet.ParquetFile(source)
            facts = file.metadata
            # As text, each cell would take two bytes at the least.
            require_within_limit(2 * facts.num_rows * facts.num_columns)
            require_within_limit(sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
            require_memory(facts.num_rows, facts.num_columns)
            if nested := [field.name for field in file.schema_arrow if types.is_nested(field.type)]:
                raise InputError(f"the column {nested[0]!r} holds lists or records; save the table without it")
            # Names then stay stored once each.
            return parquet.ParquetFile(source, read_dictionary=file.schema.names).read().to_pandas()
        except InputError:
            raise
        except (ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"the Parquet file is damaged: {error}") from None
