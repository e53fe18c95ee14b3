"""From a survey of angles of arrival to a noise model."""
