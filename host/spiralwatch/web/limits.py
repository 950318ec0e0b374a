"""The API's defaults and limits, which it enforces and its OpenAPI document states."""

PAGE_SIZE = 1000
LARGEST_PAGE = 10_000
LARGEST_OFFSET = 10**9
STEP_RANGE_S = (10, 366 * 86_400)
MOST_STEPS = 10_000
SNOOZE_HOURS = 24
LONGEST_SNOOZE_HOURS = 720
