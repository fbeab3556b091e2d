# Handbook figures of twins at sea level and their greatest weight, with the flaps up. A handbook's
# minimum control speed is with take-off flap.
#
# A model recalled each figure that is not named under `sources`, and it was not checked against a
# handbook. Those that are named were read from the web page or the file given.

king-air-200:
  weight_lb: 12500
  power_hp: 850
  vyse_kt: 121
  one_engine_climb_fpm: 740
  vmc_kt: 86
  calibrated: true  # Its power and drag were set to its climb and speed on both engines.
  sources:
    vyse_kt: kingairmagazine.com/?p=4319 (as V2, clean, 12,500 lb)

twin-otter:
  weight_lb: 12500
  power_hp: 620
  vyse_kt: 80
  one_engine_climb_fpm: 340
  vmc_kt: 66
  sources:
    climb_fpm, weight_lb: planeandpilotmag.com/aircraft/international-aircraft-directory/multi-engine-aircraft/de-havilland-dhc-6-twin-otter.html

cessna-310:
  weight_lb: 5500
  power_hp: 285
  vyse_kt: 106
  one_engine_climb_fpm: 370
  vmc_kt: 80
  sources:
    weight_lb, power_hp: geocities.datacellar.net/Hollywood/2122/aviation/Cessna 310R Descriptions and Procedures.htm

duchess-76:
  weight_lb: 3900
  power_hp: 180
  vyse_kt: 85
  one_engine_climb_fpm: 235
  vmc_kt: 65
  sources:
    vyse_kt: quizlet.com/691703175
    power_hp: airports-worldwide.com/articles/article1079.php

partenavia-p68:
  weight_lb: 4387
  power_hp: 200
  vyse_kt: 88
  one_engine_climb_fpm: 270
  vmc_kt: 62
  sources:
    power_hp: planeandpilotmag.com/article/an-italian-light-twin-returns-to-claim-its-star

twin-comanche:
  weight_lb: 3600
  power_hp: 160
  vyse_kt: 91
  one_engine_climb_fpm: 260
  vmc_kt: 78
  sources:
    weight_lb, power_hp, one_engine_climb_fpm, climb_fpm: comancheflyer.com/PA30_39.htm

baron-58:
  weight_lb: 5500
  power_hp: 300
  vyse_kt: 101
  one_engine_climb_fpm: 390
  vmc_kt: 84
