"""`betafield field`: realisations of random fields, for use in other programs."""
