"""Wearline's custom expectations, for the checks that no built-in one makes.

Each bounds a statistic that `wearline.validation` derives from the file, so that `wearline check` can reach
the same verdict without Great Expectations. A description says what that statistic is.
"""

from great_expectations.expectations import ExpectColumnValuesToBeBetween


class ExpectRowsToFitTheHeader(ExpectColumnValuesToBeBetween):
    description: str = "1 where a row has more cells than the header."


class ExpectRowsToNotBeCopies(ExpectColumnValuesToBeBetween):
    description: str = "1 where a row repeats an earlier one in every cell."


class ExpectRowsToNotConflict(ExpectColumnValuesToBeBetween):
    description: str = "1 where another row gives the same pipe or marker other values."


class ExpectMarkersToBeKnown(ExpectColumnValuesToBeBetween):
    description: str = "1 where a location names a marker whose distance is unknown."


class ExpectMarkersToNotOverlap(ExpectColumnValuesToBeBetween):
    description: str = "1 where a reading falls on a point that was read from another marker."


class ExpectPositionsToBeNearTheirLine(ExpectColumnValuesToBeBetween):
    description: str = "Kilometres between a few isolated readings and the rest of their line."


class ExpectDatesToBeNearTheirCampaign(ExpectColumnValuesToBeBetween):
    description: str = "Days between an isolated reading and the rest of its line's readings."


class ExpectLineToNotMixTwoLines(ExpectColumnValuesToBeBetween):
    description: str = "1 where a place is read several times in a day, with very different readings."


class ExpectChainageToNotOverlap(ExpectColumnValuesToBeBetween):
    description: str = "1 where the rows go back over part of their line, with other readings."


class ExpectReadingsToNotBeStacked(ExpectColumnValuesToBeBetween):
    description: str = "1 where many different readings share each of a few far positions."


class ExpectLineToHavePlausibleLength(ExpectColumnValuesToBeBetween):
    description: str = "The length, in km, of a line that is far too long; else 0."


class ExpectDaysAndMonthsToNotBeSwapped(ExpectColumnValuesToBeBetween):
    description: str = "1 where a line is read stretch by stretch on one day of several months."


class ExpectDatesToNotBePlaceholders(ExpectColumnValuesToBeBetween):
    description: str = "1 where a date, such as 1900-01-01, stands for an unknown one."


class ExpectDatesToNotBeInTheFuture(ExpectColumnValuesToBeBetween):
    description: str = "Days from the day of validation to the row's date."


class ExpectRowsToHaveSomeReading(ExpectColumnValuesToBeBetween):
    description: str = "Number of indicators for which the row gives something."


class ExpectReadingsToBeNumbers(ExpectColumnValuesToBeBetween):
    description: str = "1 where a reading is neither blank nor a number."


class ExpectInstrumentToNotBeStuck(ExpectColumnValuesToBeBetween):
    description: str = "Length, in points, of a run of equal readings too long to be chance; else 0."


class ExpectCampaignToNotBeShifted(ExpectColumnValuesToBeBetween):
    description: str = "By line and campaign: the unexplained ratio of its median to other campaigns'."


class ExpectCampaignToKeepPositionUnit(ExpectColumnValuesToBeBetween):
    description: str = "By line and campaign: the factor between its positions and other campaigns'."


class ExpectCampaignToCoverItsLine(ExpectColumnValuesToBeBetween):
    description: str = "By line and campaign: the share that it reads of what other campaigns read."


class ExpectFileToHaveFewBadRows(ExpectColumnValuesToBeBetween):
    description: str = "Share of the file's rows that are wrong; 0 if they are only a few."


class ExpectFileToHaveFewBlankRows(ExpectColumnValuesToBeBetween):
    description: str = "Share of the file's rows that have no reading."


# By the code of the rule. Rules that are not here are built-in expectations.
CUSTOM = {
    "extra_cells": ExpectRowsToFitTheHeader,
    "duplicate": ExpectRowsToNotBeCopies,
    "conflict": ExpectRowsToNotConflict,
    "unknown_marker": ExpectMarkersToBeKnown,
    "marker_clash": ExpectMarkersToNotOverlap,
    "wild_position": ExpectPositionsToBeNearTheirLine,
    "stray_date": ExpectDatesToBeNearTheirCampaign,
    "two_lines": ExpectLineToNotMixTwoLines,
    "overlap": ExpectChainageToNotOverlap,
    "stacked": ExpectReadingsToNotBeStacked,
    "too_long": ExpectLineToHavePlausibleLength,
    "swapped_dates": ExpectDaysAndMonthsToNotBeSwapped,
    "placeholder_date": ExpectDatesToNotBePlaceholders,
    "future_date": ExpectDatesToNotBeInTheFuture,
    "no_reading": ExpectRowsToHaveSomeReading,
    "not_a_number": ExpectReadingsToBeNumbers,
    "stuck": ExpectInstrumentToNotBeStuck,
    "shift": ExpectCampaignToNotBeShifted,
    "position_unit": ExpectCampaignToKeepPositionUnit,
    "coverage": ExpectCampaignToCoverItsLine,
    "bad_rows": ExpectFileToHaveFewBadRows,
    "missing": ExpectFileToHaveFewBlankRows,
}
