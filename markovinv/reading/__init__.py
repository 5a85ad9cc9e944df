"""Turns a planner's sales file into a history: a DataFrame with a row for each item and a column for each period.

Start at `history`, which holds `read_history` and runs the steps below. `given_history` is the way in for the
planning verbs, which also take a dict or a Series. The modules of steps 1 and 2 are in ``files/``, but for `cells`,
and those of steps 4 to 7 in ``layouts/``.

1. **Bytes.** `source` opens the file, unpacks it and tells its format. `encoding` converts text to UTF-8.
2. **Cells.** `text_file` and `workbook` parse the bytes into a grid of text, which `cells` stores as integer codes.
   `parquet` gives a DataFrame, as `arrow` does for Polars, whose columns are coded in the same way.
3. **Header.** `header` finds the titles of the columns, and `table` joins them with the rows below into a `Table`.
4. **Layout.** `layout` decides whether the table has a row per item or a column per item (the two *wide* layouts),
   or a row per sale (the *long* layout).
5. **Column roles.** `wide_roles`, `long_roles` and `long_dates` decide which columns are the keys, the dates and the
   quantities. The *keys* are the columns that together name an item, such as store and product.
6. **Periods.** `timeline` maps the dates of a long table to consecutive periods. A wide table keeps its own labels.
7. **History.** `wide_layout` and `long_layout` arrange the quantities by item and period, and leave out totals, which
   `wide_totals` finds in a wide table. `sales` builds the DataFrame.

The steps share the modules of ``text/``: `words` and `titles` for the titles of columns, `dates` and
`period_labels` for periods, and `quantities` for numbers.

A `Reading` (in `options`) goes through every step. It holds the user's options, and collects notes on what was left
out. Where a file has two plausible readings, a step records a question and goes on with a guess, so that one error
(in `questions`) can report all the questions at once.

Nothing here knows about models or plans.
"""
