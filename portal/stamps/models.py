from django.db import models


class Stamp(models.Model):
    """The sum of a table's weights changes with every write to it. Triggers keep them: see `triggers`."""

    table = models.CharField(max_length=100, db_column="table_name", db_index=True)
    weight = models.BigIntegerField()
