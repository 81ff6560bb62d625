"""Self-contained HTML pages, and the figures of results. Importing this imports matplotlib."""

from exogrid.evaluate.report._page import Page as Page, power as power, warm_up as warm_up
from exogrid.evaluate.report._step import step_summary as step_summary
