\ The linear fit of STACKLOSS with the least worst residual (data: Brownlee, 1965).
Minimize
 worst: residual
Subject To
 over1: intercept + 80 AIRFLOW + 27 WATERTEMP + 89 ACIDCONC - residual <= 42
 under1: intercept + 80 AIRFLOW + 27 WATERTEMP + 89 ACIDCONC + residual >= 42
 over2: intercept + 80 AIRFLOW + 27 WATERTEMP + 88 ACIDCONC - residual <= 37
 under2: intercept + 80 AIRFLOW + 27 WATERTEMP + 88 ACIDCONC + residual >= 37
 over3: intercept + 75 AIRFLOW + 25 WATERTEMP + 90 ACIDCONC - residual <= 37
 under3: intercept + 75 AIRFLOW + 25 WATERTEMP + 90 ACIDCONC + residual >= 37
 over4: intercept + 62 AIRFLOW + 24 WATERTEMP + 87 ACIDCONC - residual <= 28
 under4: intercept + 62 AIRFLOW + 24 WATERTEMP + 87 ACIDCONC + residual >= 28
 over5: intercept + 62 AIRFLOW + 22 WATERTEMP + 87 ACIDCONC - residual <= 18
 under5: intercept + 62 AIRFLOW + 22 WATERTEMP + 87 ACIDCONC + residual >= 18
 over6: intercept + 62 AIRFLOW + 23 WATERTEMP + 87 ACIDCONC - residual <= 18
 under6: intercept + 62 AIRFLOW + 23 WATERTEMP + 87 ACIDCONC + residual >= 18
 over7: intercept + 62 AIRFLOW + 24 WATERTEMP + 93 ACIDCONC - residual <= 19
 under7: intercept + 62 AIRFLOW + 24 WATERTEMP + 93 ACIDCONC + residual >= 19
 over8: intercept + 62 AIRFLOW + 24 WATERTEMP + 93 ACIDCONC - residual <= 20
 under8: intercept + 62 AIRFLOW + 24 WATERTEMP + 93 ACIDCONC + residual >= 20
 over9: intercept + 58 AIRFLOW + 23 WATERTEMP + 87 ACIDCONC - residual <= 15
 under9: intercept + 58 AIRFLOW + 23 WATERTEMP + 87 ACIDCONC + residual >= 15
 over10: intercept + 58 AIRFLOW + 18 WATERTEMP + 80 ACIDCONC - residual <= 14
 under10: intercept + 58 AIRFLOW + 18 WATERTEMP + 80 ACIDCONC + residual >= 14
 over11: intercept + 58 AIRFLOW + 18 WATERTEMP + 89 ACIDCONC - residual <= 14
 under11: intercept + 58 AIRFLOW + 18 WATERTEMP + 89 ACIDCONC + residual >= 14
 over12: intercept + 58 AIRFLOW + 17 WATERTEMP + 88 ACIDCONC - residual <= 13
 under12: intercept + 58 AIRFLOW + 17 WATERTEMP + 88 ACIDCONC + residual >= 13
 over13: intercept + 58 AIRFLOW + 18 WATERTEMP + 82 ACIDCONC - residual <= 11
 under13: intercept + 58 AIRFLOW + 18 WATERTEMP + 82 ACIDCONC + residual >= 11
 over14: intercept + 58 AIRFLOW + 19 WATERTEMP + 93 ACIDCONC - residual <= 12
 under14: intercept + 58 AIRFLOW + 19 WATERTEMP + 93 ACIDCONC + residual >= 12
 over15: intercept + 50 AIRFLOW + 18 WATERTEMP + 89 ACIDCONC - residual <= 8
 under15: intercept + 50 AIRFLOW + 18 WATERTEMP + 89 ACIDCONC + residual >= 8
 over16: intercept + 50 AIRFLOW + 18 WATERTEMP + 86 ACIDCONC - residual <= 7
 under16: intercept + 50 AIRFLOW + 18 WATERTEMP + 86 ACIDCONC + residual >= 7
 over17: intercept + 50 AIRFLOW + 19 WATERTEMP + 72 ACIDCONC - residual <= 8
 under17: intercept + 50 AIRFLOW + 19 WATERTEMP + 72 ACIDCONC + residual >= 8
 over18: intercept + 50 AIRFLOW + 19 WATERTEMP + 79 ACIDCONC - residual <= 8
 under18: intercept + 50 AIRFLOW + 19 WATERTEMP + 79 ACIDCONC + residual >= 8
 over19: intercept + 50 AIRFLOW + 20 WATERTEMP + 80 ACIDCONC - residual <= 9
 under19: intercept + 50 AIRFLOW + 20 WATERTEMP + 80 ACIDCONC + residual >= 9
 over20: intercept + 56 AIRFLOW + 20 WATERTEMP + 82 ACIDCONC - residual <= 15
 under20: intercept + 56 AIRFLOW + 20 WATERTEMP + 82 ACIDCONC + residual >= 15
 over21: intercept + 70 AIRFLOW + 20 WATERTEMP + 91 ACIDCONC - residual <= 15
 under21: intercept + 70 AIRFLOW + 20 WATERTEMP + 91 ACIDCONC + residual >= 15
Bounds
 intercept free
 AIRFLOW free
 WATERTEMP free
 ACIDCONC free
 residual free
End
