"""Shapes and wording that ministries' forms have. The figures are made up, and added by hand."""

import pytest

import averted
from tests import publishers
from tests.importing import PILL, D, J, N, outcome

BTL, VISIT = "female_sterilisation", {"method": PILL, "multiplier": 3.25}
AGES = """March 2024
Method,Current users,,New acceptors,,Other acceptors,,New acceptors (previous month),
,15-19,Total,15-19,Total,15-19,Total,15-19,Total
Jadelle,70,700,1,10,0,2,4,40"""
OVER = "2024\nSite,Jadelle,DMPA\nA,10,4\nB,20,5\nMemo item,11,7\nTotal,30,9"
LEDGER = "Year,Type,Product,Quantity\n2024,Invoice,COC,30\n2024,Credit note,COC,3"
BY_ITEM = """,Type,Date,Num,Qty,Amount
Jadelle,,,,,
,Invoice,2024-01-15,41,10,40
,Credit Memo,2024-02-15,57,-3,-12
Total for Jadelle,,,,7,28
DMPA,,,,,
,Invoice,2024-01-15,43,20,20
Total for DMPA,,,,20,20
TOTAL,,,,27,48"""
ORDERS = """Order,Status,Date,Item,Qty
#1,Completed,2024-01-15,COC,1
#1,,2024-01-15,DMPA,2
#2,Cancelled,2024-01-16,COC,10
#2,,2024-01-16,DMPA,20"""
REGIONS = "Souss,110,230,320\nTata,40,100,120\nTiznit,70,130,200\nDakhla,40,70,90\nOued,40,70,90"
STATUS = "Year,Status,Jadelle\n2024,Approved,10\n2024,Superseded,200"


@pytest.mark.parametrize(
    ("export", "answers", "totals"),
    [
        # Headings among the rows
        ("Activity,2024\nNew acceptors,150\nPills,100\nTubal ligation,50", [VISIT], {PILL: 325, BTL: 50}),
        ("Activity,2024\nNew acceptors\nJadelle,5\nRepeat acceptors\nJadelle,70", ["no"], {J: 5}),
        ("Activity,2024\nAll ages\nJadelle,50\nAdolescents\nJadelle,7", [], {J: 50}),
        ("Item,2024\nInsertions\nJadelle,50\nRemovals\nJadelle,5\nDMPA,70", ["yes"], {J: 50, D: 70}),
        # Totals and remarks
        ("2024\nSite,Jadelle\nA,1\nB,2\nCarried forward,3\nC,4\nTotal,7\nTotal 2023,5", ["no"], {J: 7}),
        ("Targets,2023,2024\nJadelle,5,5\n\nResults,2023,2024\nJadelle,1,2", ["no"], {J: 3}),
        ("Year,Site,Donor,Jadelle\n2024,A,FCDO,137\n2024,A,Sida,137", ["parts"], {J: 137}),
        ("Jumlah pelayanan 2024\nKecamatan,Kondom,Suntik 3 bulan\nA,5,7", [{"method": "male_condom", "multiplier": 8}], {"male_condom": 40, D: 7}),
        # Ledgers
        ("Ano;Produto;Quantidade;Preço total (R$)\n2024;Microgynon;1.129;937,07", [], {PILL: 1129}),
        (LEDGER, ["subtract"], {PILL: 27}),
        (LEDGER, ["ignore"], {PILL: 30}),
        ("Year,Product,Quantity,Amount\n2024,COC,30,900\n2024,COC,3,-90", ["subtract"], {PILL: 27}),
        ("Year,Product,Value,Unit price\n2024,COC,31,2.5\n2024,Jadelle,7,9", [], {PILL: 31, J: 7}),
        ("Year,Product,Value,Unit price\n2024,COC,75,2.5\n2024,Jadelle,63,9", ["Value"], {PILL: 75, J: 63}),
        ("Doc No,Year,Product,Qty\nINV-1,2024,COC,30\nCN-1,2024,COC,3", ["subtract"], {PILL: 27}),
        ("Year,Product,Qty sold,Qty returned\n2024,COC,30,3", ["subtract"], {PILL: 27}),
        ("Year,Product,Qty sold,Free samples\n2024,COC,30,3", ["Qty sold"], {PILL: 30}),
        ("Year,Customer,Product,Qty\n2024,Hill Shop,COC,30\n2024,Transfer to Ndola,COC,3", ["no"], {PILL: 30}),
        ("2024\nProduct,Sales (mn)\nCOC cycles,1.5", ["Sales (mn)", {"method": PILL, "multiplier": 1e6}], {PILL: 1_500_000}),
        ("Year,Item,Quantity,Value\n2024,COC,100 cycles,9\n2024,Male condoms,2 boxes of 72,9", [{"method": "male_condom", "multiplier": 72}], {PILL: 100, "male_condom": 144}),
        (BY_ITEM, ["subtract"], {J: 7, D: 20}),
        (BY_ITEM, ["ignore"], {J: 10, D: 20}),
        ("Date,Item,Pack size,Packs,Loose\n2024-01-15,DMPA,25,2,3", [["Packs", "Loose"], D, {"method": D, "multiplier": 25}], {D: 53}),
        ("Date,Type,Item,Qty\n2024-01-15,Sales Receipt,COC,5\n2024-01-16,Invoice,COC,30", [], {PILL: 35}),
        ("Date,Statut,Item,Qty\n2024-01-15,Bon de commande,COC,5\n2024-01-16,Devis,COC,30", ["Bon de commande"], {PILL: 5}),
        ("Date,Type,Item,Qty\n2024-01-15,F2,COC,30\n2024-01-16,RE,COC,4", [["F2", "minus RE"]], {PILL: 26}),
        ("Date,Item,Qty\n2024-01-15,COC,-30\n2024-01-16,COC,4", ["reverse"], {PILL: 26}),
        ("Date,Item,Dose,Qty dispensed\n2024-01-15,DMPA,1,1\n2024-01-16,DMPA,1,0", ["Qty dispensed"], {D: 1}),
        ("Year,Item,Unit,Qty\n2024,Male condoms,Dispenser,2", [{"method": "male_condom", "multiplier": 96}], {"male_condom": 192}),
        ("Date,Doc,Item,Qty\n2024-01-15,SO-1,COC,30\n2024-01-16,SO-2,COC,5\n2024-01-17,TO-1,COC,400", ["SO"], {PILL: 35}),
        (ORDERS, [], {PILL: 1, D: 2}),
        ("Produit :,Jadelle\n\nDate,Bon,Entrées,Distribué,Stock\n2024-01-15,BS1,9,2,7\n2024-01-16,BS2,,3,4", [], {J: 5}),
        ("Date,Pièce,Client,Item,Qté,Montant HT\n2024-01-15,FA21,Hill,COC,30,90\n2024-01-16,RT22,Hill,COC,4,12\n2024-01-17,FA23,Lake,COC,5,15", [["FA", "minus RT"]], {PILL: 31}),
        ("Date,Doc,Item,Qty\n2024-01-15,FA21,COC,30\n2024-01-16,AV22,COC,4\n2024-01-17,DE23,COC,500\n2024-01-18,FA24,COC,1", ["FA", "subtract"], {PILL: 27}),
        ("Date,Type,Item,Qty\n2024-01-15,Verkauf,COC,30\n2024-01-16,Rückgabe,COC,4", [["Verkauf", "minus Rückgabe"]], {PILL: 26}),
        ("Order,Status,Date,Item,Qty\n#1,Completed,2024-01-15,COC,1\n,,,DMPA,2\n#2,Cancelled,2024-01-16,COC,10\n,,,DMPA,20", [], {PILL: 1, D: 2}),
        ("Date,COC,,DMPA,\n,Issued,Returned,Issued,Returned\n2024-01-15,100,21,90,4", ["subtract"], {PILL: 79, D: 86}),
        ("Year,Item,Unit,Dispensed\n2024,DMPA,25,2\n2024,Jadelle,1,3", [{"method": D, "multiplier": 25}], {D: 50, J: 3}),
        (f"2024\nRegion,Jadelle,DMPA,COC\n{REGIONS}", ["parts"], {J: 150, D: 300, PILL: 410}),
        # A place's heading over counts
        ("2024\nMethod,Facility,Outreach\nJadelle,180,44\nDMPA,66,39", [], {J: 224, D: 105}),
        ("2024\nMethod,Hospital,Dispensary\nJadelle,180,44", [["Hospital", "Dispensary"]], {J: 224}),
        ("Year,Method,Facility,Quantity\n2024,Jadelle,180,44", [], {J: 44}),
        # Registers with gaps, or with several methods in a cell
        ("Date,Age,Method,Units given,Referred to\n2024-01-15,22,Jadelle,---,---\n2024-01-16,25,COC,3,---", ["one"], {J: 1, PILL: 3}),
        ("Date,Method,Units given\n2024-01-15,Jadelle,-\n2024-01-16,COC,3", ["one"], {J: 1, PILL: 3}),
        ("Date,Age,method,pill_cycles,condom_qty\n2024-01-15,22,jadelle male_condom,,12\n2024-01-16,25,male_condom coc,3,6", ["rows"], {J: 1, PILL: 3, "male_condom": 18}),
        ("Date,Age,Current method,New method\n2024-01-15,22,DMPA,\n2024-01-16,25,DMPA,Jadelle\n2024-01-17,31,Implanon,", ["yes", "rows"], {J: 1, D: 1}),
        ("Date issued,Age,Service,Date redeemed\n2024-01-15,22,Jadelle,\n2024-01-16,25,Implanon,2024-02-16", ["Date redeemed", "rows"], {N: 1}),
        ("Date,Age,Method,Qty,username\n2024-01-15,22,DMPA,1,chw1\n2024-01-16,25,DMPA,1,demo_user", ["no"], {D: 1}),
        ("Date,Age,Method,Qty,Extra\n2024-01-15,22,DMPA,1,5\n2024-01-16,25,DMPA,1,---", ["method", "male_condom"], {D: 2, "male_condom": 5}),
        ("Date,Age,Method,How many cycles?,How many pieces?\n2024-01-15,22,Jadelle,,\n2024-01-16,25,COC,3,\n2024-01-17,31,Male condoms,,12", [["How many cycles?", "How many pieces?"], "one"], {J: 1, PILL: 3, "male_condom": 12}),
        ("Date,Age,Method,Implant type\n2024-01-15,22,Implant,Jadelle\n2024-01-16,25,Implant,Implanon\n2024-01-17,31,DMPA,", ["rows"], {J: 1, N: 1, D: 1}),
        ('Date,Item,Qty\n2024-01-15,COC,30\n2024-01-16,COC,4-', ["subtract"], {PILL: 26}),
        # A year and its months, in other words
        ("Item,Q1 2024,Q2 2024,Actual 2024\nJadelle,2,30,32", [], {J: 32}),
        ("Item,Q1 2024,Q2 2024,Actual 2024\nJadelle,2,30,50", ["longer"], {J: 50}),
        ("Item,Period,Value\nJadelle,Jan 2024,2\nImplanon,Feb 2024,30\nImplants,2024,32", [J], {J: 2, N: 30}),
        ("Item,Period,Value\nDepo-Provera,Jan 2024,2\nSayana Press,2024,30", ["add"], {D: 32}),
        # A whole and its places, in other words
        ("Site,Year,Item,Value\nA,2024,Jadelle,20\nB,2024,Jadelle,30\nKenya,2024,Jadelle inserted,50", ["parts"], {J: 50}),
        ("Site,Year,Item,Value\nA,2024,Jadelle,20\nB,2024,Implanon,30\nTotal,2024,Implants,50", [J], {J: 20, N: 30}),
        ("Site,Year,Item,Age group,Value\nA,2024,Jadelle,15-19,20\nB,2024,Jadelle,20+,5\nNational,2024,Jadelle,All ages,25", ["parts"], {J: 25}),
        ("Site,Year,Item,Value\nA,2024,Jadelle,20\nB,2024,Jadelle,30\nNational,2024,DMPA,50", [], {J: 50, D: 50}),
        ("2024\nSector,Jadelle,DMPA\nPublic,10,7\nPrivate,20,9\nNGO,5,4\nKenya,35,20", [], {J: 35, D: 20}),
        ("2024\nProvince,Jadelle\nCentral,10\nEastern,20\nKenya 2023,700", ["no"], {J: 30}),
        ("Method,2024\nSterilisation,50\nWomen,40", ["ignore", BTL], {BTL: 40}),
        ("2024\nMês,Jadelle\nJaneiro,1\nFevereiro,2\nAnual,3\nMédia mensal,1.5\nStock em 31/12,90", [], {J: 3}),
        ("Site,Year,Item,Value\nA,2024,Jadelle,20\nB,2024,Jadelle,30\n,2024,Implanon,70", [], {J: 50, N: 70}),
        # Years that stand apart
        ("FY2024 (October 2023 - September 2024)\nItem,Q1,Q2\nJadelle,3,30", [], {J: 33}),
        ("Item,Q1 2024,Q2 2024,Annual 2024\nJadelle,2,30,32", [], {J: 32}),
        ("Item,Q1 2024,,Q2 2024,,Annual 2024,\n,Target,Actual,Target,Actual,Target,Actual\nJadelle,9,2,9,30,18,32", [], {J: 32}),
        ("Método,2022,,2023 p/,\n,No.,%,No.,%\nJadelle,2,100,30,100", [], {J: 32}),
        ("Method,2022,,2023 draft,\n,Given,Removed,Given,Removed\nJadelle,2,1,30,1", [J], {J: 32}),
        ("Item,Total\n2023,5\nJadelle,2\nDMPA,3\n2024,50\nJadelle,20\nDMPA,30\nSource: the ministry,", [], {J: 22, D: 33}),
        ("Método,2022,2023 P/\nJadelle,2,30", [], {J: 32}),
        ("District :,Mbour,Trimestre :,T1,Année :,2024\nDésignation,Quantité reçue (B),Quantité consommée (C)\nJadelle,9,2", [], {J: 2}),
        ("Item,Jan,Feb\nJadelle 2024,1,2\nJadelle 2023,10,20", [], {J: 33}),
        ("#,Item,Q1 2024,Q1 2024,Comments\n#,Item,Target,Actual,Comments\n1,Jadelle,90,7,Stock-out in March", [], {J: 7}),
        # Rows, notes and headings that say what a figure is
        ("2024\nSite,Jadelle\nBrought forward from 2023,90\nA,1\nincl. youth,1\nB,2\nSame period last year,7", [], {J: 3}),
        ("Year,Site,Jadelle\n2024,Lusaka District,100\n2024,Hill Clinic,20\n2024,Lake Clinic,15", ["totals"], {J: 100}),
        ("Method,Q1 2024,Q2 2024\nJadelle,10,25\n\nNote: figures are cumulative.", [], {J: 25}),
        ("Method,2024,2025*\nJadelle,10,50\n\n* Projected", ["no"], {J: 10}),
        (",Actual,Latest view\nMethod,Jan 2024,Feb 2024\nJadelle,10,50", ["ignore"], {J: 10}),
        ("Jadelle,2023,2024\nA,1,2\n\nJadelle removed,2023,2024\nA,9,9", [], {J: 3}),
        ("Year,2024\nProcedure,Insertion\n\nRow Labels,Sum of Qty\nJadelle,10", [], {J: 10}),
        ("2024\nMonth,Jadelle\nJanuary,1\nFebruary,2\nTotal Q1,3", [], {J: 3}),
        ("Facility:,Hill,County:,Juba\nMonth:,May,Year:,2024\nMethod,Number\nJadelle,3\nPrepared by:,Clerk", [], {J: 3}),
        # Registers that do not look like one, or have several methods
        ("Date,What was provided?,Male condoms given\n2024-01-15,Jadelle,0\n2024-01-16,Implanon,6", ["rows"], {J: 1, N: 1, "male_condom": 6}),
        ("Fecha,Método,Edad,Valor\n2024-01-15,Jadelle,35,300", ["rows"], {J: 1}),
        ("Date,Client no,Method,Additional method\n2024-01-15,7,Jadelle,DMPA\n2024-01-16,8,DMPA,", [["Method", "Additional method"], "rows"], {J: 1, D: 2}),
        ("Date,Method provided,Units dispensed,Second method,Second method units\n2024-01-15,Jadelle,1,Male condom,12\n2024-01-16,COC,3,,", [["Method provided", "Second method"]], {J: 1, PILL: 3, "male_condom": 12}),
        ("Date,Age,Methods/Jadelle,Methods/Male condoms,Condoms dispensed\n2024-01-15,22,0,1,10\n2024-01-16,31,1,0,", [], {J: 1, "male_condom": 10}),
        ("Date,Age,Method,Doses injected on site,Doses given for self-injection,Pill cycles given\n2024-01-15,22,Sayana Press,1,3,0\n2024-01-16,25,Microgynon,0,0,3", ["rows"], {D: 4, PILL: 3}),
        ("Date,Age,Method,Cycles given,Condoms given\n2024-03-15,22,Jadelle,,\n2024-03-16,31,Male condom,,20\n2024-03-17,25,COC,3,", ["rows"], {J: 1, "male_condom": 20, PILL: 3}),
        ("Date,Age,Method,Units issued,Condoms given\n2024-03-15,22,Jadelle,1,6\n2024-03-16,31,Male condom,20,20\n2024-03-17,25,COC,3,", ["Units issued"], {J: 1, "male_condom": 26, PILL: 3}),
        # Units
        ("Year,Product,Qty (cartons)\n2024,Male condom,2", ["Qty (cartons)", {"method": "male_condom", "multiplier": 720}], {"male_condom": 1440}),
        ("Year,Product,Quantity,Sales Unit\n2024,Male condom,10,GRS\n2024,Jadelle,5,EA", [{"method": "male_condom", "multiplier": 144}], {"male_condom": 1440, J: 5}),
        ("Year,Product,Quantity,Free goods\n2024,COC,100,10", ["Quantity"], {PILL: 100}),
        # A choice for each reading
        ("Year,Jadelle rods inserted\n2024,10", [{"method": J, "multiplier": 0.5}], {J: 5}),
        ("Year,Jadelle,Zeta,Eta,Theta\n2024,1,2,4,8", ["ask", "ignore", D, "ignore"], {J: 1, D: 4}),
        ("Client ID,Method,Date of 1st injection,Date of 2nd injection\n1,DMPA,2024-01-20,2024-04-20\n2,DMPA,2024-02-21,", ["yes", "rows"], {D: 3}),
        (OVER, ["totals"], {J: 30, D: 9}),
        (OVER, ["rows"], {J: 41, D: 16}),
        ("Year,Site,Jadelle,Remarks\n2024,A,1,late\n2024,B,20,Cancelled - a slip", ["no"], {J: 1}),
        # Columns
        ("N°,Date,Méthode,Quantité livrable\n1,2024-01-15,Microgynon,3\n2,2024-01-16,Microgynon,4", ["Quantité livrable"], {PILL: 7}),
        ("#,Year,Method,Quantité remise\n1,2024,Microgynon,3\n2,2024,Jadelle,4", [], {PILL: 3, J: 4}),
        ("Year,Product,Satuan,Quantity\n2024,Kondom,Lusin,10", [{"method": "male_condom", "multiplier": 12}], {"male_condom": 120}),
        ("2024\nMethod,Cebu,Mandaue,Total\nJadelle,1,2,3\nDMPA,4,5,9", [], {J: 3, D: 9}),
        ("Year,Tindahan,Jadelle\n2024,Cebu,1\n2024,Mandaue,2\n2024,Total,3", [], {J: 3}),
        ("Year,KEY,COC cycles\n2024,uuid:5c9a-ec75-65f3-a6b1,1\n2024,uuid:4d11-fc2a-7b3e-9c0d,2", [], {PILL: 3}),
        ("2024\nCategory,New users,Revisits\nJadelle Zeta,1,20", ["no", J], {J: 1}),
        ("2024\nCategory,New users,Revisits\nDMPA,1,20", [], {D: 21}),
        (AGES, [["New acceptors", "Other acceptors"]], {J: 12}),
        ("2024\nItem,Dispensed by Alpha,Dispensed by Beta\nJadelle,1,2", [["Dispensed by Alpha", "Dispensed by Beta"]], {J: 3}),
        ("2024\n,Quantités utilisées,Stock final\nJadelle,4,90\nImplanon,2,80", [], {J: 4, N: 2}),
        ("Year,Pills,,,\n,COC,POP,ECP,Total\n2024,5,2,1,8", [], {PILL: 5, "pill_progestin": 2, "emergency_contraception": 1}),
        ("Year,Group,Detail,Total\n2024,Hormonal,Jadelle,3\n2024,Hormonal,DMPA,4\n2024,MELA,---,5", [], {J: 3, D: 4, "lam": 5}),
        ("Year,Entered by,Site,Jadelle\n2024,ak,A,1\n2024,bm,B,2\n2023,bm,A,4\n2023,ak,B,8", [], {J: 15}),
        ("Year,Jadelle <20,Jadelle 20+,Jadelle total\n2022,1,2,3\n2023,1,2,3\n2024,1,2,9", [], {J: 9}),
        ("Year,Jadelle <20,Jadelle 20+,Jadelle total\n2022,1,2,3\n2023,1,2,3\n2024,1,,9", [], {J: 15}),
        ("Year,Site,Version,Jadelle\n2024,A,1,10\n2024,B,1,25\n2024,B,2,20", ["latest"], {J: 30}),
        (STATUS, [], {J: 10}),
        (STATUS + "\n2024,,3", [["Approved", "(blank)"]], {J: 13}),
        # Registers
        ("Date,Age,discussed/Jadelle,discussed/DMPA,Method received\n2024-01-15,20,1,1,DMPA\n2024-01-16,30,1,1,Jadelle", ["rows"], {J: 1, D: 1}),
        ("Client ID,Date,Method,Condoms given\n1,2024-01-15,Jadelle,10\n2,2024-01-16,DMPA,0\n3,2024-01-17,Condoms,6", ["rows"], {J: 1, D: 1, "male_condom": 16}),
        ("Client ID,Date,Method,Cycles given\n1,2024-01-15,Jadelle,0\n2,2024-01-16,COC,3", ["one"], {J: 1, PILL: 3}),
        ("Client ID,Date,Method,Dose number\n1,2024-01-15,DMPA,4\n2,2024-01-16,DMPA,2", ["rows"], {D: 2}),
        ("No. cliente,Fecha,Método\n1001,2024-01-15,DMPA dosis\n1002,2024-01-16,Jadelle", ["rows"], {D: 1, J: 1}),
        ('Client ID,Date,"Jadelle (1=Yes, 2=No)"\n1,2024-01-15,1\n2,2024-01-16,2', [], {J: 1}),
        ("Date,Client ID,Jadelle,DMPA,COC cycles\n2024-01-15,1,X,,\n2024-01-16,2,,x,\n2024-01-17,3,,,3", [], {J: 1, D: 1, PILL: 3}),
        ("Date,Age,Method\n2024-01-15,20,Jadelle\n,21,Jadelle\n,22,DMPA\n2024-01-16,23,DMPA", ["rows"], {J: 2, D: 2}),
        ("Date,Age,Method,Remarks\n2024-01-15,20,Jadelle,Counselled\n2024-01-16,23,Jadelle,Removal", ["rows", ["Counselled"]], {J: 1}),
        ("Date,Age,Previous method,Method accepted\n2024-01-05,20,Jadelle,DMPA\n2024-01-06,31,Implanon,DMPA", ["rows"], {D: 2}),
        ("Date,Age,Method A,Method B\n2024-01-05,20,Jadelle,DMPA\n2024-01-06,31,Implanon,DMPA", ["Method B", "rows"], {D: 2}),
        ("Year,Jadelle excluding postpartum,Jadelle postpartum\n2024,20,10", [], {J: 30}),
        ("Year,Method,Category,Quantity\n2024,Jadelle excluding postpartum,Removals,7\n2024,DMPA,Given,20", [], {D: 20}),
        # Clients, shares and units
        ("year,injection2_women_old,injection2_number_dispensed,injection3_number_dispensed\n2018,29,36,70", [D, "injectable_2m"], {D: 70, "injectable_2m": 36}),
        ("year,implant_women_new,implant_number_dispensed\n2018,965,823", [J], {J: 823}),
        ("Year,Jadelle,COC,Total clients\n2024,10,20,30\n2023,1,4,5", [VISIT], {J: 11, PILL: 78}),
        ("Year,Product,Dispensed,Pills dispensed\n2024,Jadelle,1,25\n2024,DMPA,19,25", [], {J: 1, D: 19}),
        ("Year,Jadelle,Women provided with post abortion/ MTP contraception\n2024,1,17", ["ignore"], {J: 1}),
        ("Year,IUDs Done At Public Facilities,IUDs Done At Private Facilities\n2024,3,9", ["iud_10yr"], {"iud_10yr": 12}),
        ("Year,COC New clients,COC Re-visits\n2024,4,8", [VISIT], {PILL: 39}),
        # A word that only seems to leave a service out
        ("Year,Implanon removal + new Jadelle inserted,Counselling and Mirena insertion\n2024,20,10", [J, "ius_5yr"], {J: 20, "ius_5yr": 10}),
        ("Year,Tubal ligations without complications,Jadelle (referred in)\n2024,20,10", [BTL, J], {BTL: 20, J: 10}),
        ("Year,Retrait et repose d'Implanon,Jadelle (not counting removals)\n2024,20,10", [N], {N: 20, J: 10}),
        ("Year,COC cycles - current users,Jadelle users with complications\n2024,20,10", [PILL], {PILL: 20}),
        ("Year,Medroxyprogesterone 10 mg,Jadelle\n2024,20,10", [], {J: 10}),
        ("Year,DMPA-SC (including self-injection),DMPA-SC self-injection\n2024,100,30", [], {D: 100}),
        ("Year,Commodity,Client sex,Quantity\n2024,Condoms,Male,100\n2024,Condoms,Female,40", [], {"male_condom": 140}),
        ("Year,Method,Male,Female\n2024,Sterilisation,5,40", [], {BTL: 40, "male_sterilisation": 5}),
        # Places
        ("Year,District,Jadelle\n2024,Yumbe,90\n2024,o/w Bidibidi settlement,30", [], {J: 90}),
        ("2024\nOrganisation unit / Data,Jadelle,DMPA\nBong,1,5\nLofa,2,7", [], {J: 3, D: 12}),
        ("Year,Area,Jadelle,DMPA,COC\n2024,Siaya,60,90,75\n2024,Bondo,10,50,15\n2024,Gem,20,15,40\n2024,Siaya,30,25,20", [], {J: 60, D: 90, PILL: 75}),
        ("Year,District,Facility,Jadelle,DMPA,COC\n2024,A,X,10,50,15\n2024,B,Y,7,8,9\n2024,B,,7,8,9", [], {J: 17, D: 58, PILL: 24}),
        ("Year,Facility,Jadelle\n2024,Bondo,55\n2024,Bondo (corrected),50\n2024,Gem,1", ["totals"], {J: 51}),
        # Labels
        ("Year,E-pill,Píldora de lactancia\n2024,10,40", [], {"emergency_contraception": 10, "pill_progestin": 40}),
        ("Product,Sales 2023,Sales 2024,Units 2023,Units 2024\nJadelle,700,770,100,110", ["Units, Jadelle"], {J: 210}),
        ("Year,Microgynon 3-cycle packs\n2024,100", [{"method": PILL, "multiplier": 3}], {PILL: 300}),
        ("Year,Pill cycles,of which Microlut\n2024,100,30", [], {PILL: 70, "pill_progestin": 30}),
        ("Year,COC cycles sold,COC cycles given at no cost\n2024,100,40", [], {PILL: 140}),
        ("Year,Jadelle insertion after IUD removal,Cabut pasang Implanon\n2024,30,20", [J, N], {J: 30, N: 20}),
        ("Year,BirthControl_IUCDInsertion\n2024,45", ["iud_10yr"], {"iud_10yr": 45}),
        ("Year,Total IUD and implants,DMPA\n2024,9,4", [J], {J: 9, D: 4}),
        ("Method,2024\n6. Implant,75\na. Implants-Interval,31\nb. Implants-PP,44", [N], {N: 75}),
        ("Year,Trust condoms,Kiss condoms,Bilateral tubal ligation\n2024,30,4,1", [], {"male_condom": 34, BTL: 1}),
        ("Year,Kuweka vipandikizi - Jadelle,Kuondoa vipandikizi - Jadelle\n2024,9,2", [], {J: 9}),
        ("Year,Jadelle,DMPA,COC,Jadelle Xq,DMPA Xq,COC Xq\n2024,1,2,3,70,80,90", ["ignore"], {J: 1, D: 2, PILL: 3}),
        ("Method,2024\nJadelle,5\nCOC*,2\n* In thousands", [{"method": PILL, "multiplier": 1000}], {J: 5, PILL: 2000}),
        ("Year,Site,Jadelle\n2024,Public,70\n2024,Private,30\n2024,A,45\n2024,B,55", ["parts"], {J: 100}),
    ],
)  # fmt: skip
def test_a_form_gives_its_total_after_just_these_answers(workspace, export, answers, totals):
    found, asked = outcome(workspace, export, *answers)
    assert (found, len(asked)) == (totals, len(answers)), [str(question) for question in asked]


def test_a_heading_that_several_columns_have_means_the_first_with_a_warning(workspace):
    (mapping := workspace.folder / "m.toml").write_text('[layout]\nquantity = "Total"')
    (export := workspace.folder / "a.csv").write_text(
        "2024\n,New acceptors,,Other acceptors,\nMethod,15-19,Total,15-19,Total\nJadelle,1,3,2,7"
    )
    found = workspace.import_file(
        export, organisation="X", country="Kenya", mapping=mapping, dry_run=True
    )
    assert found.services["quantity"].to_list() == [3]
    assert 'only "New acceptors, Total" is read' in found.warnings[0]
    mapping.write_text('[layout]\nquantity = "New acceptors, Total"')
    assert outcome(workspace, AGES, mapping=mapping)[0] == {J: 10}


def test_a_register_is_not_added_to_its_own_tally(workspace):
    clients = [["2024-01-15", 22, "Jadelle"], ["2024-03-16", 31, "Jadelle"], ["2024-11-17", 27, "DMPA"]]  # fmt: skip
    book = publishers.workbook(
        workspace.folder / "e.xlsx",
        Register=[["Date", "Age", "Method"], *clients],
        Tally=[["Method", 2024], ["Jadelle", 2], ["DMPA", 1]],
    )
    assert outcome(workspace, book, "rows")[0] == {J: 2, D: 1}


def test_several_sheets_can_be_chosen(workspace):
    figures = {"Alpha": (1, 5), "Beta": (2, 9), "Old summary": (40, 30)}
    sheets = {name: [["Year", "Jadelle", "DMPA"], [2024, *own]] for name, own in figures.items()}
    book = publishers.workbook(workspace.folder / "e.xlsx", **sheets)
    chosen = ["e.xlsx, sheet Alpha", "e.xlsx, sheet Beta"]
    assert outcome(workspace, book, chosen)[0] == {J: 3, D: 14}


@pytest.mark.parametrize(
    ("export", "answers"),
    [
        ("Year,State,Pill,Condom\n2024,A,10.2,24.2\n2024,B,20.6,17", ["no"]),
        ("Tahun,MOW,Pil,Total Peserta\n2024,19,57,76", ["ignore", "ignore"]),
        ("2024\nProduct,Shelf\nJadelle,left\nDMPA,right", ["none"]),
    ],
)
def test_a_table_that_only_names_methods_can_be_left_out_whole(workspace, export, answers):
    with pytest.raises(averted.BadInput, match="none of its labels is a service"):
        outcome(workspace, export, *answers)


def test_a_summary_by_place_is_not_added_to_the_places_own_sheets(workspace):
    book = publishers.workbook(
        workspace.folder / "e.xlsx",
        Summary=[["Year", "Region", "Jadelle"], [2024, "Mwanza", 30], [2024, "Geita", 70]],
        Mwanza=[["Month", "Jadelle"], ["2024-01", 10], ["2024-02", 20]],
        Geita=[["Month", "Jadelle"], ["2024-01", 30], ["2024-02", 40]],
    )
    assert outcome(workspace, book, "e.xlsx, sheet Summary")[0] == {J: 100}


def test_a_sheet_of_factors_is_passed_over_and_a_misread_thousand_is_asked_about(workspace):
    rows = [["Year", "DMPA"], [2023, 900], [2024, 36.162]]
    factors = [["Method", "CYP factor"], ["DMPA", 0.25]]
    book = publishers.workbook(workspace.folder / "e.xlsx", Data=rows, Factors=factors)
    assert outcome(workspace, book, "yes")[0] == {D: 37062}
    assert outcome(workspace, book, "no")[0] == {D: pytest.approx(936.162)}
    book = publishers.workbook(book, Data=[*rows[::2], [2022, 41.507], [2021, 17]])
    with pytest.raises(averted.BadInput, match="row 4: 17 may be 17,000"):
        outcome(workspace, book, "yes")


@pytest.mark.parametrize(
    ("label", "choice"),
    [
        ("Jadelle rods inserted", {"method": J, "multiplier": 0.5}),
        ("Microgynon 21 tablets", {"method": PILL, "multiplier": pytest.approx(1 / 21)}),
        ("Implanon removal and reinsertion", N),
        ("Microgynon 3x28 comp", {"method": PILL, "multiplier": 3}),
        ("Male condoms dispenser of 72", {"method": "male_condom", "multiplier": 72}),
        ("PRESERVATIVO LV8 PG6", {"method": "male_condom", "multiplier": 8}),
    ],
)
def test_a_question_offers_the_reading_that_its_label_suggests(workspace, label, choice):
    (question,) = outcome(workspace, f"Year,{label},DMPA\n2024,42,1")[1]
    assert choice in [offered.value for offered in question.choices]


def test_a_file_of_counties_is_not_added_to_one_of_clinics_unasked(workspace):
    top = "Period,Organisation unit,Jadelle\n2024,"
    (one := workspace.folder / "a.csv").write_text(f"{top}Kisumu County,40")
    (other := workspace.folder / "b.csv").write_text(f"{top}Hill Clinic,10")
    with pytest.raises(averted.Unanswered, match="looks like their total"):
        workspace.import_file(one, other, organisation="X", country="Kenya", dry_run=True)


@pytest.mark.parametrize(("label", "warns"), [("Condoms", True), ("Condoms dispensed", False)])
def test_few_condoms_may_be_clients(workspace, label, warns):
    (export := workspace.folder / "a.csv").write_text(f"Year,{label},DMPA\n2024,40,300")
    found = workspace.import_file(export, organisation="X", country="Kenya", dry_run=True)
    assert any("counted as pieces" in warning for warning in found.warnings) == warns


def test_money_does_not_take_the_place_of_a_quantity_that_cannot_be_read(workspace):
    with pytest.raises(averted.BadInput, match='row 2: "100 M" is not a number'):
        outcome(workspace, "Year,Item,Quantity,Rate,Value\n2024,Mala-D,100 M,12,1200")


def test_the_mapping_can_name_a_column_by_its_corner(workspace):
    (mapping := workspace.folder / "m.toml").write_text(
        '[layout]\nlabel = "Stock"\nheader_rows = 1'
    )
    assert outcome(workspace, "Stock,2023,2024\nJadelle,1,2", mapping=mapping) == ({J: 3}, [])


@pytest.mark.parametrize(
    "export",
    [
        "Item,Nov,Dec\nJadelle 2023,1,2\nJadelle (2024),10,20",
        "Item,,Nov,Dec\nJadelle,Actual 2023,1,2\nJadelle,Actual 2024,10,20\nJadelle,Budget 2024,99,99",
        ",,2023,,,2024,\nMethod,Oct,Nov,Dec,Jan,Feb,Mar\nJadelle,1,1,1,5,20,5",
        "Date submitted,Reporting month,Jadelle\n2024-01-14,December,3\n2024-02-15,January,30",
    ],
)
def test_a_month_finds_a_year_that_stands_apart(workspace, export):
    assert outcome(workspace, export, method=J) == ({2023: 3, 2024: 30}, [])


def test_labels_that_overlap_at_each_age_share_a_question(workspace):
    rows = (
        f"2024,Jadelle{kind} {age} years,{count}"
        for age, counts in (("15-19", (10, 3)), ("20-24", (20, 4)))
        for kind, count in zip(("", " postpartum"), counts, strict=True)
    )
    found, asked = outcome(workspace, "\n".join(["Year,Item,Value", *rows]), "Jadelle")
    assert (found, [question.amount for question in asked]) == ({J: 30}, [30])


def test_a_ditto_mark_under_an_empty_cell_is_empty(workspace):
    export = "Year,Product,Qty,Remarks\n2024,Jadelle,1,Cancelled\n2024,COC,20,\n2024,DMPA,300,ditto"
    assert outcome(workspace, export, "no")[0] == {PILL: 20, D: 300}


def test_a_starred_note_is_asked_about_though_a_title_is_too(workspace):
    export = "Results and targets\nMethod,2024,2025*\nJadelle,10,50\n\n* Projected"
    assert outcome(workspace, export, "no", "yes")[0] == {J: 10}


def test_a_ledger_with_nothing_left_after_its_negatives_is_refused(workspace):
    with pytest.raises(averted.BadInput, match="nothing was imported"):
        outcome(workspace, "Date,Item,Qty\n2024-01-15,COC,-30", "ignore")


def test_thousands_are_offered_for_a_label_that_could_be_several_methods(workspace):
    _, (question,) = outcome(workspace, "Method,Unit,2024\nInjectable,'000 doses,13")
    assert {"method": D, "multiplier": 1000} in [choice.value for choice in question.choices]


def test_a_sheet_that_is_turned_down_is_left_out_however_its_title_words_it(workspace):
    tables = (
        "Services 2024\nMethod,Number\nJadelle,50\nCOC cycles,90",
        "Services to clients under 20 in 2024\nMethod,Number\nJadelle,7\nCOC cycles,8",
    )
    files = [workspace.folder / name for name in ("all.csv", "young.csv")]
    for file, table in zip(files, tables, strict=True):
        file.write_text(table)
    answers = {"answers.sheets all.csv and young.csv": "all.csv"}
    own = {"organisation": "X", "country": "Kenya", "dry_run": True, "answers": answers}
    found = workspace.import_file(*files, **own).services
    assert dict(found.select("method", "quantity").rows()) == {J: 50, PILL: 90}
