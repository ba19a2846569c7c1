"""The view: what the API and the console query, and the history that outlives the topics."""

FILE_NAME = "view.db"
