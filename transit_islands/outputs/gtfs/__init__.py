"""A network as a GTFS feed, which is an edit of the feed that its city was prepared from."""

from transit_islands.outputs.gtfs.export import checked_feed_zip, feed_zip

__all__ = ["checked_feed_zip", "feed_zip"]
