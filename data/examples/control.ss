#V3.30
#C The biology of an invented Stock Synthesis control file, as far as natmort reads one.
#C It is for trying exports. SS3 cannot run it.
#_data_and_control_files: data.ss // control.ss
0 # weight at age comes from growth
1 # growth patterns
1 # platoons
4 # recruitment distribution: none
1 # recruitment areas
1 # settlements
0 # unused
1 1 1 0 # pattern, month, area, age
0 # block patterns
1 # bound check for parameters that vary in time
1 1 1 1 1 # autogeneration
#
0 # natM_type
1 # GrowthModel
1 # Amin
999 # Amax
-999 # growth in the plus group
0 # unused
0 # SD_add_to_LAA
0 # CV pattern
1 # maturity: logistic in length
1 # first mature age
1 # fecundity option
0 # hermaphroditism
1 # parameter_offset_approach
#
# LO HI INIT PRIOR PR_SD PR_type PHASE env_link dev_link dev_minyr dev_maxyr dev_PH Block Block_Fxn
  0.05  0.8    0.2    0.2 99 0 -3 0 0 0 0 0 0 0 # NatM_uniform_Fem_GP_1
     5   30     16     16 99 0  2 0 0 0 0 0 0 0 # L_at_Amin_Fem_GP_1
    30   90     60     60 99 0  2 0 0 0 0 0 0 0 # L_at_Amax_Fem_GP_1
  0.05  0.6    0.2    0.2 99 0  2 0 0 0 0 0 0 0 # VonBert_K_Fem_GP_1
  0.01  0.5    0.1    0.1 99 0 -3 0 0 0 0 0 0 0 # CV_young_Fem_GP_1
  0.01  0.5    0.1    0.1 99 0 -3 0 0 0 0 0 0 0 # CV_old_Fem_GP_1
     0    1  1e-05  1e-05 99 0 -3 0 0 0 0 0 0 0 # Wtlen_1_Fem_GP_1
     2    4      3      3 99 0 -3 0 0 0 0 0 0 0 # Wtlen_2_Fem_GP_1
    10   60     37     37 99 0 -3 0 0 0 0 0 0 0 # Mat50%_Fem_GP_1
    -3    0   -0.4   -0.4 99 0 -3 0 0 0 0 0 0 0 # Mat_slope_Fem_GP_1
     0    3      1      1 99 0 -3 0 0 0 0 0 0 0 # Eggs/kg_inter_Fem_GP_1
    -3    3      0      0 99 0 -3 0 0 0 0 0 0 0 # Eggs/kg_slope_wt_Fem_GP_1
  0.05  0.8    0.2    0.2 99 0 -3 0 0 0 0 0 0 0 # NatM_uniform_Mal_GP_1
     5   30     16     16 99 0  2 0 0 0 0 0 0 0 # L_at_Amin_Mal_GP_1
    30   90     50     50 99 0  2 0 0 0 0 0 0 0 # L_at_Amax_Mal_GP_1
  0.05  0.6   0.25   0.25 99 0  2 0 0 0 0 0 0 0 # VonBert_K_Mal_GP_1
  0.01  0.5    0.1    0.1 99 0 -3 0 0 0 0 0 0 0 # CV_young_Mal_GP_1
  0.01  0.5    0.1    0.1 99 0 -3 0 0 0 0 0 0 0 # CV_old_Mal_GP_1
     0    1  1e-05  1e-05 99 0 -3 0 0 0 0 0 0 0 # Wtlen_1_Mal_GP_1
     2    4      3      3 99 0 -3 0 0 0 0 0 0 0 # Wtlen_2_Mal_GP_1
   0.1   10      1      1 99 0 -1 0 0 0 0 0 0 0 # CohortGrowDev
  0.01 0.99    0.5    0.5 99 0 -1 0 0 0 0 0 0 0 # FracFemale_GP_1
#
0 0 0 0 0 0 0 0 0 0 # seasonal effects
999
