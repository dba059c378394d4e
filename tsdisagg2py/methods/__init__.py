"""A folder for each family of methods. The files beside those hold the steps that families share."""
