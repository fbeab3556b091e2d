# Does it pay to split the survey UAV's surfaces, when twice the servos fail twice as often?
# The outer half of a split surface stands for both halves, at the sum of their failure rates.
kind: sweep
study: survey-uav
designs: designs/survey-uav-split.csv
