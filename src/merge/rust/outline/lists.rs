//! The lists that the merge looks into, and what their members are.

use std::ops::Range;

use proc_macro2::extra::DelimSpan;
use syn::visit::{self, Visit};
use syn::{Expr, Stmt};

use super::ListKind;
use super::build::{Cutter, span};
use super::names;

impl<'ast> Visit<'ast> for Cutter<'_, '_> {
    fn visit_attribute(&mut self, _: &'ast syn::Attribute) {}

    fn visit_item_mod(&mut self, module: &'ast syn::ItemMod) {
        if let Some((brace, items)) = &module.content {
            let members = items.iter().map(|item| self.item(item)).collect();
            self.add(ListKind::Items, inside(brace.span), members);
        }
    }

    fn visit_item_impl(&mut self, block: &'ast syn::ItemImpl) {
        let member = |item| {
            self.member(span(item), names::impl_item(item), |inner| {
                inner.visit_impl_item(item)
            })
        };
        self.add(
            ListKind::Items,
            inside(block.brace_token.span),
            block.items.iter().map(member).collect(),
        );
    }

    fn visit_item_trait(&mut self, block: &'ast syn::ItemTrait) {
        let member = |item| {
            self.member(span(item), names::trait_item(item), |inner| {
                inner.visit_trait_item(item)
            })
        };
        self.add(
            ListKind::Items,
            inside(block.brace_token.span),
            block.items.iter().map(member).collect(),
        );
    }

    fn visit_item_enum(&mut self, item: &'ast syn::ItemEnum) {
        let members = item.variants.iter().map(|variant| {
            let identity = names::declaration("variant", &variant.ident, &variant.attrs);
            self.member(span(variant), identity, |inner| {
                inner.visit_variant(variant)
            })
        });
        self.add(
            ListKind::Members,
            inside(item.brace_token.span),
            members.collect(),
        );
    }

    fn visit_fields_named(&mut self, fields: &'ast syn::FieldsNamed) {
        let members = fields.named.iter().map(|field| {
            self.member(
                span(field),
                names::declaration("field", &field.ident, &field.attrs),
                |_| (),
            )
        });
        self.add(
            ListKind::Members,
            inside(fields.brace_token.span),
            members.collect(),
        );
    }

    fn visit_block(&mut self, block: &'ast syn::Block) {
        let members = block
            .stmts
            .iter()
            .enumerate()
            .map(|(index, statement)| match statement {
                Stmt::Item(item) => self.item(item),
                _ => {
                    let identity = names::statement(statement, index + 1 == block.stmts.len());
                    self.member(span(statement), identity, |inner| {
                        inner.visit_stmt(statement)
                    })
                }
            });
        self.add(
            ListKind::Statements,
            inside(block.brace_token.span),
            members.collect(),
        );
    }

    fn visit_expr_match(&mut self, expression: &'ast syn::ExprMatch) {
        self.visit_expr(&expression.expr);
        let members = expression.arms.iter().map(|arm| {
            let range = span(arm).start..span(&arm.body).end;
            self.member(range, names::arm(arm), |inner| inner.visit_expr(&arm.body))
        });
        self.add(
            ListKind::Arms,
            inside(expression.brace_token.span),
            members.collect(),
        );
    }

    fn visit_expr_struct(&mut self, literal: &'ast syn::ExprStruct) {
        let members = literal.fields.iter().map(|field| {
            let identity = names::declaration("field", &field.member, &field.attrs);
            self.member(span(field), identity, |inner| inner.visit_expr(&field.expr))
        });
        let mut range = inside(literal.brace_token.span);
        range.end = literal
            .dot2_token
            .as_ref()
            .map_or(range.end, |rest| span(rest).start);
        self.add(ListKind::Members, range, members.collect());
    }

    /// Only a slice: an array's length is in its type, and each side would count only its own.
    fn visit_expr_reference(&mut self, reference: &'ast syn::ExprReference) {
        let Expr::Array(array) = &*reference.expr else {
            return visit::visit_expr_reference(self, reference);
        };
        let member = |element| {
            self.member(span(element), names::UNNAMED, |inner| {
                inner.visit_expr(element)
            })
        };
        self.add(
            ListKind::Members,
            inside(array.bracket_token.span),
            array.elems.iter().map(member).collect(),
        );
    }

    fn visit_expr_method_call(&mut self, last: &'ast syn::ExprMethodCall) {
        let calls = std::iter::successors(Some(last), |call| match &*call.receiver {
            Expr::MethodCall(inner) => Some(inner),
            _ => None,
        });
        let mut calls: Vec<_> = calls.collect();
        calls.reverse();
        let receiver = &calls[0].receiver;
        self.visit_expr(receiver);
        let end = |call: &syn::ExprMethodCall| call.paren_token.span.close().byte_range().end;
        let members = calls.iter().map(|call| {
            let walk = |inner: &mut Self| {
                call.args
                    .iter()
                    .for_each(|argument| inner.visit_expr(argument))
            };
            self.member(
                span(&call.dot_token).start..end(call),
                names::call(call),
                walk,
            )
        });
        self.add(
            ListKind::Chain,
            span(receiver).end..end(last),
            members.collect(),
        );
    }
}

fn inside(brackets: DelimSpan) -> Range<usize> {
    brackets.open().byte_range().end..brackets.close().byte_range().start
}
