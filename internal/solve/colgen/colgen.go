// Package colgen solves a problem exactly while holding only a part of the data,
// by generating its columns and rows.
//
// It follows Dedieu and Mazumder, "Solving large-scale L1-regularized SVMs and
// cousins: the surprising effectiveness of column and constraint generation".
// The coordinator holds some features in some rows, and solves that restricted
// problem. One pass then prices every feature against its dual solution, and
// gives a lower bound. What is violated is fetched, and the solver restarts warm.
//
// [Columns] holds every row, and suits wide data and any loss. [Rows] holds a band
// of rows as well, and suits tall data whose problem is a linear program. Programs
// train through package train.
package colgen
